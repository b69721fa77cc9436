// thb integrate
#include <fmt/core.h>

#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "region.hpp"
#include "report.hpp"

namespace thb::cli {

int run_integrate(const Options& options) {
  require_files(options, 1, "IN");
  const std::string& input = options.files[0];
  Field field = open_field(input, options);
  options.scopes->require_settled();
  const std::vector<Integral> totals = about(input_name(input), [&] {
    if (!field.curvilinear.empty() && !options.by_index) {
      io::refuse("its coordinates " + field.curvilinear +
                 " are curvilinear; --index gives every cell the same weight");
    }
    for (std::size_t a = 0; a < field.axes.size(); ++a) choose_units(field, a, !options.by_index);
    field.curvilinear.clear();
    ProgressBar bar(options, "integrating");
    return integrate(field, box_of(field, options.box), options.threads, bar.callback());
  });

  const std::vector<std::string> names = io::columns_of(field.table()).values;
  Json json;
  Json channels = Json::array();
  std::string text;
  for (std::size_t c = 0; c < totals.size(); ++c) {
    const std::string name =
        names.size() == totals.size() && !names[c].empty() ? names[c] : std::to_string(c);
    Json own = totals.size() == 1 ? json : Json().set("name", name);
    own.set("integral", totals[c].integral)
        .set("mean", totals[c].mean)
        .set("measure", totals[c].measure);
    channels.push(own);
    if (totals.size() > 1)
      text += fmt::format("{}channel   {}\n", c > 0 ? "\n" : "", printable(name));
    text += fmt::format("integral  {:.12g}\nmean      {:.12g}\nmeasure   {:.12g}\n",
                        totals[c].integral, totals[c].mean, totals[c].measure);
  }
  if (totals.size() > 1) json.set("channels", channels);
  print(options.json ? json.text() + "\n" : text);
  return kDone;
}

}  // namespace thb::cli
