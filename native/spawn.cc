// Starts a program at a cost that grows neither with the parent's memory nor with its descriptors.
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <optional>
#include <string_view>

#include "addon.h"
#include "dumpable.h"
#include "launch.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace evisor {
namespace {

// To copy and close this many descriptors costs about as much as to open three pipes through /proc.
constexpr int kCheapToCopy = 256;

// Each is cleared for good where the system refuses it.
std::atomic<bool> may_share_descriptors = true, may_reopen_pipes = true;

// `changes` holds "NAME=value" to set a variable, and "NAME" to leave it out.
std::vector<char*> Environment(std::string& changes, bool inherit) {
  std::vector<char*> entries;
  std::unordered_set<std::string_view> changed;
  for (char* change : Split(changes)) {
    if (!change) break;
    size_t name_size = strcspn(change, "=");
    changed.emplace(change, name_size);
    if (change[name_size]) entries.push_back(change);
  }
  for (char** entry = inherit ? environ : nullptr; entry && *entry; entry++) {
    if (changed.count({*entry, strcspn(*entry, "=")}) == 0) entries.push_back(*entry);
  }
  entries.push_back(nullptr);
  return entries;
}

// The process's id as /proc knows it, which need not be getpid()'s, leads to its descriptors.
std::string DescriptorFolder() {
  char id[16];
  ssize_t size = readlink("/proc/self", id, sizeof id);
  return size > 0 ? "/proc/" + std::string(id, size) + "/fd/" : "";
}

// vfork would copy every descriptor for the child to close again. This child takes only those up to the last it needs.
int StartSharing(Plan& plan) {
  std::string folder;
  plan.copied_fds = 1;
  for (size_t target = 0; target < plan.fds.size(); target++) {
    int fd = plan.fds[target];
    bool reopen = fd >= kCheapToCopy && target < 3 && (plan.fields[kOwnPipes] >> target & 1) && may_reopen_pipes;
    if (reopen && folder.empty()) folder = DescriptorFolder();
    if (reopen && !folder.empty()) plan.pipe_paths[target] = folder + std::to_string(fd);
    else plan.copied_fds = std::max(plan.copied_fds, fd + 1);
  }
  alignas(16) char stack[65536];
  auto run = [](void* plan) -> int { RunChild(*static_cast<Plan*>(plan)); };
  int pid = OrErrno(clone(run, stack + sizeof stack, CLONE_VM | CLONE_VFORK | CLONE_FILES | SIGCHLD, &plan));
#ifdef __SANITIZE_ADDRESS__
  // The child's functions never returned, so their guards are still there.
  __asan_unpoison_memory_region(stack, sizeof stack);
#endif
  if (pid == -EINVAL) may_share_descriptors = false;
  if (plan.failure.step == kShortcut) (folder.empty() ? may_share_descriptors : may_reopen_pipes) = false;
  return pid;
}

// A function of its own, so that the child can spoil no local variable that the parent still needs.
[[gnu::noinline]] int Vfork(Plan& plan) {
  pid_t pid = vfork();
  if (pid == 0) RunChild(plan);
  return OrErrno(pid);
}

// An emulator's vfork is a mere fork. There, only a pipe tells of the exec or the failure.
int StartCopying(Plan& plan) {
  int report[2];
  if (pipe2(report, O_CLOEXEC) < 0) return -errno;
  plan.fds.push_back(report[1]);
  plan.reports = true;
  int pid = Vfork(plan);
  close(report[1]);
  if (pid > 0 && !plan.memory_is_shared) TEMP_FAILURE_RETRY(read(report[0], &plan.failure, sizeof plan.failure));
  close(report[0]);
  return pid;
}

int Start(int (*how)(Plan&), Plan& plan) {
  int pid = how(plan);
  if (pid < 0 || plan.failure.error == 0) return pid;
  TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
  return -plan.failure.error;
}

int Launch(Plan& plan) {
  static const bool can_close_ranges = CanCloseRanges();
  if (!can_close_ranges || !may_share_descriptors) return Start(StartCopying, plan);
  std::vector<int> fds = plan.fds;
  int pid = Start(StartSharing, plan);
  if (pid > 0 || (may_share_descriptors && plan.failure.step != kShortcut)) return pid;
  plan.fds = fds;
  plan.copied_fds = 0;
  plan.failure = {};
  return Start(StartCopying, plan);
}

int Spawn(Thread& thread, std::string files, std::string argv, std::string env, std::string cwd, Span<int> fds,
          Span<int> groups, Span<int> fields) {
  if (fields.size < kFields || fds.size < 3 || argv.empty()) return -EINVAL;
  Plan plan{Split(files), Split(argv), Environment(env, fields.data[kInherit]), cwd.c_str(),
            {fds.data, fds.data + fds.size}, groups, fields.data, {}};
  if (fields.data[kPidVariable]) {
    // The first entry is "NAME=", for the child to complete.
    if (!plan.env[0] || (plan.pid_name_size = strlen(plan.env[0])) > 256) return -EINVAL;
    plan.env[0] = strcpy(plan.pid_entry, plan.env[0]);
  }
  int* lifeline = fields.data + kLifeline;
  bool tethered = fields.data[kTethered];
  if (tethered && pipe2(lifeline, O_CLOEXEC) < 0) return -errno;

  // No handler of the parent's may run in the child.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  std::optional<KeepDumpable> dumpable;
  if (fields.data[kUid] != -1 || fields.data[kGid] != -1) dumpable.emplace();
  int pid = Launch(plan);
  dumpable.reset();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  fields.data[kStep] = plan.failure.step;
  fields.data[kFile] = plan.failure.file;
  for (int end = 0; tethered && end < 2; end++) pid > 0 ? thread.Own(lifeline[end]) : close(lifeline[end]);
  if (tethered && pid > 0) thread.tethered_children.insert(pid);
  return pid;
}

bool HasVariable(Thread&, std::string name) { return getenv(name.c_str()) != nullptr; }

}  // namespace

void ExportSpawn(Exports& exports) {
  exports.Add<Spawn>("spawn");
  exports.Add<HasVariable>("hasVariable");
}

}  // namespace evisor
