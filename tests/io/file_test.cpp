#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "io/helpers.hpp"

namespace thb::io {
namespace {

namespace fs = std::filesystem;

class OutputFile : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(mkdtemp(folder.data()), nullptr);
    path = folder + "/file";
  }
  void TearDown() override { fs::remove_all(folder); }
  auto entries() const { return std::distance(fs::directory_iterator(folder), {}); }

  std::string folder = testing::TempDir() + "thb-XXXXXX";
  std::string path;
};

TEST_F(OutputFile, TheOldFileStaysWholeUntilCommit) {
  write_file(path, as_bytes("old"), false);
  Output(path, true).write(as_bytes("abandoned"));
  EXPECT_EQ(entries(), 1);
  {
    Output output(path, true);
    output.write(as_bytes("new"));
    EXPECT_EQ(read_file(path), bytes_of("old"));
    output.commit();
  }
  EXPECT_EQ(read_file(path), bytes_of("new"));
  EXPECT_EQ(entries(), 1);
}

TEST_F(OutputFile, AReplacedFileKeepsItsOwner) {
  constexpr uid_t kOwner = 1234;
  constexpr gid_t kGroup = 4321;
  write_file(path, as_bytes("old"), false);
  if (chown(path.c_str(), kOwner, kGroup) != 0) GTEST_SKIP() << "only root can give a file away";
  write_file(path, as_bytes("new"), true);
  struct stat status = {};
  ASSERT_EQ(stat(path.c_str(), &status), 0);
  EXPECT_EQ(status.st_uid, kOwner);
  EXPECT_EQ(status.st_gid, kGroup);
}

TEST_F(OutputFile, AnOpenDescriptorIsWrittenAndNotReplaced) {
  write_file(path, as_bytes("0"), false);
  const int descriptor = open(path.c_str(), O_WRONLY | O_APPEND);
  const std::string number = std::to_string(descriptor);
  fs::create_symlink("/dev/fd/" + number, folder + "/link");
  write_file("/dev/fd/" + number, as_bytes("1"), false);
  write_file("/proc/self/fd/" + number, as_bytes("2"), true);
  write_file(folder + "/link", as_bytes("3"), true);
  close(descriptor);
  EXPECT_EQ(read_file(path), bytes_of("0123"));
}

TEST_F(OutputFile, AFileThatAppearsMeanwhileIsNotReplaced) {
  {
    Output output(path, false);
    write_file(path, as_bytes("first"), false);
    EXPECT_TRUE(refused([&] { output.commit(); }, "exists"));
  }
  EXPECT_EQ(read_file(path), bytes_of("first"));
  EXPECT_EQ(entries(), 1);
}

TEST_F(OutputFile, ReplacingKeepsLinksAndPermissions) {
  write_file(path, as_bytes("old"), false);
  fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("file", folder + "/link");
  EXPECT_TRUE(same_file(path, folder + "/link"));
  write_file(folder + "/link", as_bytes("new"), true);
  EXPECT_EQ(read_file(path), bytes_of("new"));
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(OutputFile, FailuresNameTheirCause) {
  EXPECT_TRUE(refused([&] { read_file(path); }, "No such file"));
  EXPECT_TRUE(refused([&] { read_file(folder); }, "Is a directory"));
  EXPECT_TRUE(refused([&] { write_file(path + "/below", {}, true); }, "No such file"));
  EXPECT_TRUE(refused([&] { write_file(folder, {}, true); }, "Is a directory"));
}

}  // namespace
}  // namespace thb::io
