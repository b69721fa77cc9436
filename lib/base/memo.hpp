// A small thread-safe cache of immutable values.
#pragma once

#include <map>
#include <memory>
#include <mutex>

namespace thb {

template <class Key, class Value>
class Memo {
 public:
  /// The value for `key`, from make() if it is not kept. Two threads may both call make().
  template <class Make>
  std::shared_ptr<const Value> get(const Key& key, Make&& make) {
    {
      const std::lock_guard lock(mutex_);
      if (const auto kept = values_.find(key); kept != values_.end()) return kept->second;
    }
    auto value = std::make_shared<const Value>(make());
    const std::lock_guard lock(mutex_);
    if (values_.size() >= kCapacity) values_.clear();
    values_.emplace(key, value);
    return value;
  }

 private:
  static constexpr std::size_t kCapacity = 256;
  std::mutex mutex_;
  std::map<Key, std::shared_ptr<const Value>> values_;
};

}  // namespace thb
