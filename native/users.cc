// The system's users and groups. They are asked of the C library, since they may come from LDAP or systemd, not a file.
#include <grp.h>
#include <pwd.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>

#include "addon.h"
#include "dumpable.h"

namespace evisor {
namespace {

// Calls a function like getpwnam_r with ever larger buffers. `entry` points into `buffer` afterwards.
template <typename Entry, typename Key>
bool Find(int (*find)(Key, Entry*, char*, size_t, Entry**), Key key, Entry* entry, std::vector<char>& buffer) {
  Entry* found = nullptr;
  int error;
  for (buffer.resize(4096); (error = find(key, entry, buffer.data(), buffer.size(), &found)) == ERANGE;) {
    buffer.resize(buffer.size() * 2);
  }
  errno = error;
  return found != nullptr;
}

std::string FindUser(Thread&, std::string name, int uid, Span<int> out) {
  if (out.size < 3) return "";
  passwd user;
  std::vector<char> buffer;
  bool found = name.empty() ? Find(getpwuid_r, static_cast<uid_t>(uid), &user, buffer)
                            : Find(getpwnam_r, name.c_str(), &user, buffer);
  out.data[0] = -errno;
  if (!found) return "";
  out.data[1] = static_cast<int>(user.pw_uid);
  out.data[2] = static_cast<int>(user.pw_gid);
  return std::string(user.pw_name) + '\0' + user.pw_dir;
}

bool FindGroup(Thread&, std::string name, Span<int> out) {
  if (out.size < 2) return false;
  group entry;
  std::vector<char> buffer;
  bool found = Find(getgrnam_r, name.c_str(), &entry, buffer);
  out.data[0] = -errno;
  if (found) out.data[1] = static_cast<int>(entry.gr_gid);
  return found;
}

int GroupsOf(Thread&, std::string name, int gid, Span<int> out) {
  int count = static_cast<int>(out.size);
  errno = 0;
  int result = getgrouplist(name.c_str(), gid, reinterpret_cast<gid_t*>(out.data), &count);
  // A failure other than a lack of room leaves the count as it was, and the places unfilled: 0, which is root's group.
  if (result < 0 && count <= static_cast<int>(out.size)) return errno ? -errno : -EIO;
  return count;
}

// The ids that the kernel checks for files belong to one thread, and can be taken back.
void AsUser(Thread&, int uid, int gid, Napi::Function call) {
  KeepDumpable dumpable;
  // Any change of ids clears this too.
  int death_signal = 0;
  prctl(PR_GET_PDEATHSIG, &death_signal);
  int own_gid = setfsgid(gid), own_uid = setfsuid(uid);
  napi_call_function(call.Env(), call, call, 0, nullptr, nullptr);
  setfsuid(own_uid);
  setfsgid(own_gid);
  prctl(PR_SET_PDEATHSIG, death_signal);
}

}  // namespace

void ExportUsers(Exports& exports) {
  exports.Add<FindUser>("findUser");
  exports.Add<FindGroup>("findGroup");
  exports.Add<GroupsOf>("groupsOf");
  exports.Add<AsUser>("asUser");
}

}  // namespace evisor
