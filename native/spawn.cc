// Starts a program with vfork, whose cost does not grow with the parent's memory.
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <string_view>

#include "addon.h"

#ifndef SYS_close_range
#define SYS_close_range 436
#endif

namespace evisor {
namespace {

// Places in the array of numbers that goes both ways, and the steps that can fail. Shared with src/process/launch.ts.
enum Field { kUid, kGid, kUmask, kTerminal, kTethered, kPidVariable, kInherit, kStep, kFile, kLifeline };
constexpr size_t kFields = kLifeline + 2;
enum Step { kStart, kDescriptors, kCredentials, kChdir, kExec };

// The child shares the parent's memory until it execs, so all that it needs is made beforehand.
struct Plan {
  std::vector<char*> files, argv, env;
  const char* cwd;
  std::vector<int> fds;  // fds[n] becomes descriptor n; -1 is /dev/null
  Span<int> groups;
  int* fields;
  char pid_entry[288];
  size_t pid_name_size = 0;
  int error = 0;
};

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

[[noreturn]] void Fail(Plan& plan, Step step) {
  plan.fields[kStep] = step;
  plan.error = errno;
  _exit(127);
}

void ResetSignals() {
  // glibc's wrapper refuses the two signals that it uses itself. A zeroed action is SIG_DFL on every architecture.
  unsigned long action[8] = {};
  for (int signum = 1; signum < NSIG; signum++) syscall(SYS_rt_sigaction, signum, action, nullptr, (NSIG - 1) / 8);
}

// When either end of the lifeline closes, the kernel signals the owner of the other: SIGKILL, to the whole group.
// It holds the group itself rather than its number, so it cannot hit a later one.
bool Tether(const int* lifeline) {
  for (int end = 0; end < 2; end++) {
    int fd = lifeline[end];
    // In any other order, gVisor sends the signal at once.
    if (fcntl(fd, F_SETFL, O_ASYNC) || fcntl(fd, F_SETSIG, SIGKILL) || fcntl(fd, F_SETOWN, -getpid())) return false;
  }
  return true;
}

void CloseFrom(int first) {
  if (syscall(SYS_close_range, first, ~0U, 0) == 0) return;
  int directory = open("/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (directory < 0) {
    rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    for (rlim_t fd = first; fd < limit.rlim_cur && fd < (1 << 20); fd++) close(static_cast<int>(fd));
    return;
  }
  struct Entry {
    uint64_t inode, offset;
    unsigned short size;
    char type, name[5];
  };
  alignas(Entry) char buffer[4096];
  for (long size; (size = syscall(SYS_getdents64, directory, buffer, sizeof buffer)) > 0;) {
    for (long at = 0; at < size; at += reinterpret_cast<Entry*>(buffer + at)->size) {
      int fd = atoi(buffer + at + offsetof(Entry, name));
      if (fd >= first && fd != directory) close(fd);
    }
  }
}

bool ArrangeDescriptors(std::vector<int>& fds) {
  int count = static_cast<int>(fds.size());
  for (int target = 0; target < count; target++) {
    int& fd = fds[target];
    if (fd < 0 && (fd = open("/dev/null", O_RDWR | O_CLOEXEC)) < 0) return false;
    // An earlier target would overwrite it.
    if (fd < target && (fd = fcntl(fd, F_DUPFD_CLOEXEC, count)) < 0) return false;
  }
  for (int target = 0; target < count; target++) {
    if ((fds[target] == target ? fcntl(target, F_SETFD, 0) : dup2(fds[target], target)) < 0) return false;
    // Few programs expect EAGAIN from their standard streams.
    int off = 0;
    if (target <= STDERR_FILENO) ioctl(target, FIONBIO, &off);
  }
  CloseFrom(count);
  return true;
}

// glibc's wrappers would change every thread of the parent, whose memory this is.
bool DropCredentials(int uid, int gid, Span<int> groups) {
  if (uid == -1 && gid == -1) return true;
  // Only root may set its supplementary groups; anyone else can name only ids that are already theirs.
  if (syscall(SYS_setgroups, groups.size, groups.data) < 0 && geteuid() == 0) return false;
  return syscall(SYS_setresgid, gid, gid, gid) == 0 && syscall(SYS_setresuid, uid, uid, uid) == 0;
}

void WritePid(char* text) {
  int digits = 0;
  for (int rest = getpid(); rest > 0; rest /= 10) digits++;
  text[digits] = '\0';
  for (int rest = getpid(); rest > 0; rest /= 10) text[--digits] = static_cast<char>('0' + rest % 10);
}

[[noreturn]] void RunChild(Plan& plan) {
  int* fields = plan.fields;
  ResetSignals();
  // The lifeline's signal is sent in the name of the real and the effective user who tied it, and the root of a user
  // namespace has no rights over others there. So one of the two is the child's user by then.
  if (fields[kUid] != -1 && syscall(SYS_setresuid, fields[kUid], -1, -1) < 0) Fail(plan, kCredentials);
  if (setsid() < 0 || (fields[kTethered] && !Tether(fields + kLifeline))) Fail(plan, kStart);
  if (fields[kTerminal] >= 0 && ioctl(fields[kTerminal], TIOCSCTTY, 0) < 0) Fail(plan, kStart);
  if (!ArrangeDescriptors(plan.fds)) Fail(plan, kDescriptors);
  if (!DropCredentials(fields[kUid], fields[kGid], plan.groups)) Fail(plan, kCredentials);
  if (fields[kUmask] >= 0) umask(fields[kUmask]);
  if (*plan.cwd && chdir(plan.cwd) < 0) Fail(plan, kChdir);
  if (plan.pid_name_size > 0) WritePid(plan.pid_entry + plan.pid_name_size);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);

  // As in execvp, the search passes over what is missing or forbidden, and reports the more telling of the two.
  int error = ENOENT;
  for (int index = 0; plan.files[index]; index++) {
    execve(plan.files[index], plan.argv.data(), plan.env.data());
    if (errno == ENOENT || errno == ENOTDIR || (errno == EACCES && error == EACCES)) continue;
    error = errno;
    fields[kFile] = index;
    if (error != EACCES) break;
  }
  errno = error;
  Fail(plan, kExec);
}

// A function of its own, so that the child can spoil no local variable that the parent still needs.
[[gnu::noinline]] int Launch(Plan& plan) {
  pid_t pid = vfork();
  if (pid == 0) RunChild(plan);
  return OrErrno(pid);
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
  fields.data[kStep] = kStart;
  if (tethered && pipe2(lifeline, O_CLOEXEC) < 0) return -errno;

  // No handler of the parent's may run in the child.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int dumpable = prctl(PR_GET_DUMPABLE);
  int pid = Launch(plan);
  // A change of ids in the child marks the shared memory as not dumpable.
  if (fields.data[kUid] != -1 || fields.data[kGid] != -1) prctl(PR_SET_DUMPABLE, dumpable);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  if (pid > 0 && plan.error != 0) {
    TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
    pid = -plan.error;
  }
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
