// A fork(2) after which JavaScript goes on running in the child.
#include <dirent.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>

#include "addon.h"
#include "loop.h"
#include "proc.h"
#include "signals.h"

namespace evisor {
namespace {

struct Range {
  uintptr_t start, end;
};

struct OtherThreads {
  bool asleep = true;
  int event_loops = 0;
  // Each thread's id and counts of context switches. It stays the same only while none of them runs.
  std::string history;
};

bool WaitsInEpoll(const std::string& task) {
  long call = atol(ReadFile(task + "/syscall").c_str());
#ifdef SYS_epoll_wait
  if (call == SYS_epoll_wait) return true;
#endif
  return call == SYS_epoll_pwait;
}

int LookAtThreads(OtherThreads* threads) {
  DIR* directory = opendir("/proc/self/task");
  if (!directory) return -errno;
  int error = 0;
  while (dirent* entry = readdir(directory)) {
    int id = atoi(entry->d_name);
    if (id == 0 || id == getpid()) continue;
    std::string task = std::string("/proc/self/task/") + entry->d_name;
    std::string status = ReadFile(task + "/status");
    if (status.empty() && (errno == EMFILE || errno == ENFILE)) error = -errno;
    if (status.find("\nState:\tS") == std::string::npos) threads->asleep = false;
    size_t switches = status.find("\nvoluntary_ctxt_switches");
    threads->history += entry->d_name + (switches == std::string::npos ? "" : status.substr(switches));
    threads->event_loops += WaitsInEpoll(task);
  }
  closedir(directory);
  return error;
}

// V8 marks its heap MADV_DONTFORK, which smaps shows as the flag "dc".
std::vector<Range> UnforkableRanges() {
  std::vector<Range> ranges;
  std::string smaps = ReadFile("/proc/self/smaps");
  Range range = {};
  char* rest = nullptr;
  for (char* line = strtok_r(smaps.data(), "\n", &rest); line; line = strtok_r(nullptr, "\n", &rest)) {
    char* dash;
    uintptr_t start = strtoull(line, &dash, 16);
    if (*dash == '-') range = {start, strtoull(dash + 1, nullptr, 16)};
    else if (strncmp(line, "VmFlags:", 8) == 0 && strstr(line, " dc")) ranges.push_back(range);
  }
  return ranges;
}

void Advise(const std::vector<Range>& ranges, int advice) {
  for (Range range : ranges) madvise(reinterpret_cast<void*>(range.start), range.end - range.start, advice);
}

// Leaves the child nothing through which it could take the parent's events, or send it some.
void Detach(Thread& thread) {
  uv_loop_t* node = thread.node_loop;
  uv_loop_fork(node);
  uv_signal_stop(&node->child_watcher);
  auto stop_signal = [](uv_handle_t* handle, void*) {
    if (handle->type == UV_SIGNAL && !uv_is_closing(handle)) uv_signal_stop(reinterpret_cast<uv_signal_t*>(handle));
  };
  uv_walk(node, stop_signal, nullptr);
  for (auto& hub : thread.signal_hubs.items) {
    if (hub) hub->AfterFork();
  }
  for (auto& loop : thread.loops.items) {
    if (loop) loop->AfterFork();
  }
  thread.tethered_children.clear();
}

// A thread that ran during the fork may have left a lock held in the child, for ever. So the child waits at a gate
// until the parent has seen that none did. Returns -EBUSY if one did.
int ForkWhileQuiet(const OtherThreads& before) {
  int gate[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, gate) < 0) return -errno;
  std::vector<Range> ranges = UnforkableRanges();
  Advise(ranges, MADV_DOFORK);
  int pid = OrErrno(fork());
  char go = 0;
  if (pid == 0) {
    close(gate[1]);
    if (TEMP_FAILURE_RETRY(read(gate[0], &go, 1)) != 1) _exit(1);
    close(gate[0]);
    return 0;
  }
  OtherThreads after;
  int error = LookAtThreads(&after);
  if (pid > 0 && (error < 0 || !after.asleep || after.history != before.history)) {
    kill(pid, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0));
    pid = error < 0 ? error : -EBUSY;
  }
  send(gate[1], &go, 1, MSG_NOSIGNAL);
  close(gate[0]);
  close(gate[1]);
  Advise(ranges, MADV_DONTFORK);
  return pid;
}

int Fork(Thread& thread, double patience, int parent_death_signal) {
  // The child would hold on to a worker's lifelines.
  if (Thread::everywhere > Thread::here.size()) return -EDEADLK;
  int parent = getpid();
  uint64_t deadline = uv_hrtime() + static_cast<uint64_t>(patience * 1e9);
  for (; uv_hrtime() < deadline; usleep(200)) {
    OtherThreads threads;
    if (int error = LookAtThreads(&threads)) return error;
    if (!threads.asleep) continue;
    // Node keeps one thread with an event loop for V8's delayed tasks. Any other is a worker, or the inspector.
    if (threads.event_loops > 1) return -EDEADLK;

    // Until it is detached, a handler in the child would write to the parent's signal pipes.
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int pid = ForkWhileQuiet(threads);
    if (pid == 0) Detach(thread);
    if (pid == 0 && parent_death_signal != 0) {
      prctl(PR_SET_PDEATHSIG, parent_death_signal);
      if (getppid() != parent) raise(parent_death_signal);
    }
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    if (pid != -EBUSY) return pid;
  }
  return -EBUSY;
}

void ExitNow(Thread&, int code) { _exit(code); }

}  // namespace

void ExportFork(Exports& exports) {
  exports.Add<Fork>("fork");
  exports.Add<ExitNow>("exitNow");
}

}  // namespace evisor
