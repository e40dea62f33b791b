#include "launch.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#ifndef SYS_close_range
#define SYS_close_range 436
#endif

namespace evisor {
namespace {

constexpr int kCloseRangeUnshare = 2;

[[noreturn]] void Fail(Plan& plan, Step step) {
  plan.failure.step = step;
  plan.failure.error = errno;
  if (plan.reports) TEMP_FAILURE_RETRY(write(plan.fds.back(), &plan.failure, sizeof plan.failure));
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

// Until this, to open or close a descriptor would be to do so in the parent.
bool TakeOwnDescriptors(Plan& plan) {
  if (syscall(SYS_close_range, plan.copied_fds, ~0U, kCloseRangeUnshare) < 0) return false;
  for (int target = 0; target <= STDERR_FILENO; target++) {
    const std::string& path = plan.pipe_paths[target];
    int access = target == STDIN_FILENO ? O_RDONLY : O_WRONLY;
    if (!path.empty() && (plan.fds[target] = open(path.c_str(), access | O_CLOEXEC)) < 0) return false;
  }
  return true;
}

bool ArrangeDescriptors(std::vector<int>& fds) {
  int count = static_cast<int>(fds.size());
  for (int target = 0; target < count; target++) {
    int& fd = fds[target];
    if (fd < 0 && (fd = open("/dev/null", O_RDWR | O_CLOEXEC)) < 0) return false;
    // An earlier target would overwrite it.
    int safe = fd < target ? fcntl(fd, F_DUPFD_CLOEXEC, count) : fd;
    if (safe < 0) return false;
    fd = safe;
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

}  // namespace

void RunChild(Plan& plan) {
  const int* fields = plan.fields;
  plan.memory_is_shared = true;
  ResetSignals();
  // The lifeline's signal is sent in the name of the real and the effective user who tied it, and the root of a user
  // namespace has no rights over others there. So one of the two is the child's user by then.
  if (fields[kUid] != -1 && syscall(SYS_setresuid, fields[kUid], -1, -1) < 0) Fail(plan, kCredentials);
  if (setsid() < 0 || (fields[kTethered] && !Tether(fields + kLifeline))) Fail(plan, kStart);
  if (fields[kTerminal] >= 0 && ioctl(fields[kTerminal], TIOCSCTTY, 0) < 0) Fail(plan, kStart);
  if (plan.copied_fds > 0 && !TakeOwnDescriptors(plan)) Fail(plan, kShortcut);
  if (!ArrangeDescriptors(plan.fds)) Fail(plan, kDescriptors);
  if (plan.reports) fcntl(plan.fds.back() = static_cast<int>(plan.fds.size()) - 1, F_SETFD, FD_CLOEXEC);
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
    plan.failure.file = index;
    if (error != EACCES) break;
  }
  errno = error;
  Fail(plan, kExec);
}

bool CanCloseRanges() { return syscall(SYS_close_range, ~0U, ~0U, 0) == 0; }

}  // namespace evisor
