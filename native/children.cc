// Waiting for children, beside libuv, which waits for those of child_process.
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <unordered_map>

#include "addon.h"
#include "proc.h"

#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif

namespace evisor {
namespace {

// The numbers are shared with src/loop/addon.ts.
constexpr int kPeek = 1;
constexpr int kExits = 2;
constexpr int kTrace = 4;

// Node's own exit callbacks, for the child_process children whose exits are followed.
thread_local std::unordered_map<uv_process_t*, uv_exit_cb> node_exit_callbacks;

int WaitStatus(const siginfo_t& info) {
  switch (info.si_code) {
    case CLD_EXITED:
      return W_EXITCODE(info.si_status, 0);
    case CLD_KILLED:
      return info.si_status;
    case CLD_DUMPED:
      return info.si_status | WCOREFLAG;
    case CLD_CONTINUED:
      return 0xffff;
    default:
      return W_STOPCODE(info.si_status);
  }
}

int WaitChild(Thread& thread, int pid, int how, Span<int> status) {
  if (pid < 0 || status.size < 1) return -EINVAL;
  // __WNOTHREAD leaves alone the children of other threads, whose libuv loops wait for them.
  int flags = WNOHANG | __WNOTHREAD;
  if (how & kPeek) flags |= WNOWAIT;
  if (how & kExits) flags |= WEXITED;
  if (how & kTrace) flags |= WSTOPPED | WCONTINUED;
  siginfo_t info = {};
  if (waitid(pid == 0 ? P_ALL : P_PID, pid, &info, flags) < 0) return -errno;
  status.data[0] = WaitStatus(info);
  if (how == kExits) thread.tethered_children.erase(info.si_pid);
  return info.si_pid;
}

int OpenPidfd(Thread& thread, int pid) { return thread.Own(OrErrno(syscall(SYS_pidfd_open, pid, 0))); }

void OnNodeExit(uv_process_t* process, int64_t code, int signal) {
  uv_exit_cb original = node_exit_callbacks.extract(process).mapped();
  process->exit_cb = original;
  for (Thread* thread : std::vector<Thread*>(Thread::here)) {
    thread->CallBack(thread->on_node_exit, {process->pid, W_EXITCODE(static_cast<int>(code), signal)});
  }
  original(process, code, signal);
}

// libuv reaps its children as soon as SIGCHLD comes, so its exit callback is the one sure place to learn their status.
bool FollowNodeChildren(Thread& thread, int pid, Napi::Function on_exit) {
  if (thread.on_node_exit.IsEmpty()) thread.on_node_exit = Napi::Persistent(on_exit);
  struct Search {
    int pid;
    bool found;
  } search{pid, false};
  auto visit = [](uv_handle_t* handle, void* data) {
    if (handle->type != UV_PROCESS || !uv_is_active(handle)) return;
    auto* process = reinterpret_cast<uv_process_t*>(handle);
    auto* search = static_cast<Search*>(data);
    if (!process->exit_cb || (search->pid != 0 && search->pid != process->pid)) return;
    search->found = true;
    if (process->exit_cb == OnNodeExit) return;
    node_exit_callbacks[process] = process->exit_cb;
    process->exit_cb = OnNodeExit;
  };
  uv_walk(thread.node_loop, visit, &search);
  return search.found;
}

// This is on the way to every restart, and the answer is nearly always empty.
std::string UntetheredChildren(Thread& thread, bool of_main_thread) {
  long id = of_main_thread ? getpid() : syscall(SYS_gettid);
  std::string all = ReadFile("/proc/self/task/" + std::to_string(id) + "/children");
  std::string others;
  char* rest = all.data();
  while (int pid = static_cast<int>(strtol(rest, &rest, 10))) {
    if (thread.tethered_children.count(pid) == 0) others += std::to_string(pid) + " ";
  }
  return others;
}

int SetSubreaper(Thread&, bool on) { return OrErrno(prctl(PR_SET_CHILD_SUBREAPER, on ? 1 : 0)); }

bool IsSubreaper(Thread&) {
  int on = 0;
  prctl(PR_GET_CHILD_SUBREAPER, &on);
  return on != 0;
}

int ProcessGroup(Thread&, int pid) { return OrErrno(getpgid(pid)); }

int Kill(Thread&, int pid, int signum) { return pid == 0 || pid == -1 ? -EINVAL : OrErrno(kill(pid, signum)); }

void KillAndReap(Thread& thread, int pid) {
  if (pid > 1 && kill(-pid, SIGKILL) == 0) TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
  thread.tethered_children.erase(pid);
}

bool IsMainThread(Thread&) { return syscall(SYS_gettid) == getpid(); }

}  // namespace

void ExportChildren(Exports& exports) {
  exports.Add<WaitChild>("waitChild");
  exports.Add<OpenPidfd>("openPidfd");
  exports.Add<FollowNodeChildren>("followNodeChildren");
  exports.Add<UntetheredChildren>("untetheredChildren");
  exports.Add<SetSubreaper>("setSubreaper");
  exports.Add<IsSubreaper>("isSubreaper");
  exports.Add<ProcessGroup>("processGroup");
  exports.Add<Kill>("kill");
  exports.Add<KillAndReap>("killAndReap");
  exports.Add<IsMainThread>("isMainThread");
}

}  // namespace evisor
