#include "signals.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>

#include "addon.h"

namespace evisor {
namespace {

// When its last handle stops, libuv resets a signal to the default, and forgets that Node ignores SIGPIPE or starts
// the inspector on SIGUSR1. These are the dispositions that libuv's handler replaced.
struct sigaction displaced[NSIG];
pthread_mutex_t displaced_mutex = PTHREAD_MUTEX_INITIALIZER;

// libuv's handler writes each signal to a pipe, and drops it if that is full, which a flood of another can make it.
// So a handler that counts them goes in front. A full pipe still wakes the loop.
std::atomic<uint64_t> arrivals[NSIG];
std::atomic<void (*)(int)> libuv_handler;

void CountAndPassOn(int signum) {
  arrivals[signum]++;
  libuv_handler.load()(signum);
}

struct sigaction Disposition(int signum) {
  struct sigaction action = {};
  sigaction(signum, nullptr, &action);
  return action;
}

// It goes only in front of the first handler that it met, so that two copies of the addon never call each other.
void StartCounting(int signum) {
  struct sigaction action = Disposition(signum);
  if ((action.sa_flags & SA_SIGINFO) || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) return;
  if (!libuv_handler) libuv_handler = action.sa_handler;
  if (action.sa_handler != libuv_handler) return;
  action.sa_handler = CountAndPassOn;
  sigaction(signum, &action, nullptr);
}

}  // namespace

int SignalHub::Open() {
  int error = uv_loop_init(&loop_);
  // Before version 1.51, libuv leaves this open when a later step fails. Later ones set it to -1.
  if (error != 0 && loop_.backend_fd > 0) close(loop_.backend_fd);
  if (error != 0) return error;
  open_ = true;
  loop_.data = this;
  return 0;
}

SignalHub::~SignalHub() {
  if (!open_) return;
  for (int signum = 1; signum < NSIG; signum++) {
    Unwatch(signum);
    if (handles_[signum].loop) uv_close(reinterpret_cast<uv_handle_t*>(&handles_[signum]), nullptr);
  }
  uv_run(&loop_, UV_RUN_DEFAULT);
  uv_loop_close(&loop_);
}

int SignalHub::Watch(int signum) {
  if (signum < 1 || signum >= NSIG) return -EINVAL;
  uv_signal_t* handle = &handles_[signum];
  if (!handle->loop) uv_signal_init(&loop_, handle);
  auto on_signal = [](uv_signal_t* handle, int signum) {
    static_cast<SignalHub*>(handle->loop->data)->tallies_[signum].messages++;
  };
  pthread_mutex_lock(&displaced_mutex);
  struct sigaction before = Disposition(signum);
  tallies_[signum] = {arrivals[signum], 0, 0};
  int error = uv_signal_start(handle, on_signal, signum);
  if (Disposition(signum).sa_handler != before.sa_handler) displaced[signum] = before;
  if (error == 0) StartCounting(signum);
  pthread_mutex_unlock(&displaced_mutex);
  return error;
}

void SignalHub::Unwatch(int signum) {
  if (signum < 1 || signum >= NSIG || handles_[signum].signum == 0) return;
  pthread_mutex_lock(&displaced_mutex);
  uv_signal_stop(&handles_[signum]);
  if (Disposition(signum).sa_handler == SIG_DFL) sigaction(signum, &displaced[signum], nullptr);
  pthread_mutex_unlock(&displaced_mutex);
}

int SignalHub::Read(Span<int> out) {
  uv_run(&loop_, UV_RUN_NOWAIT);
  size_t count = 0;
  for (int signum = 1; signum < NSIG && count < out.size; signum++) {
    if (handles_[signum].signum == 0) continue;
    Tally& tally = tallies_[signum];
    uint64_t counted = arrivals[signum] - tally.earlier;
    uint64_t total = std::max(counted, tally.messages);
    // What the handler missed must not hide what it counts next.
    tally.earlier -= total - counted;
    if (total != tally.reported) out.data[count++] = signum;
    tally.reported = total;
  }
  return static_cast<int>(count);
}

void SignalHub::AfterFork() {
  uv_loop_fork(&loop_);
  for (int signum = 1; signum < NSIG; signum++) {
    Unwatch(signum);
    // A handle does not close until its signals have been read, and those went to the parent's pipe.
    handles_[signum].dispatched_signals = handles_[signum].caught_signals;
  }
}

bool FromJs(Thread& thread, napi_env env, napi_value value, SignalHub** out) {
  int id;
  return FromJs(thread, env, value, &id) && (*out = thread.signal_hubs.Find(id));
}

namespace {

int OpenSignals(Thread& thread) {
  auto hub = std::make_unique<SignalHub>();
  int error = hub->Open();
  return error < 0 ? error : thread.signal_hubs.Add(std::move(hub));
}

void CloseSignals(Thread& thread, int id) {
  if (thread.signal_hubs.Find(id)) thread.signal_hubs.items[id].reset();
}

int SignalsFd(Thread&, SignalHub* hub) { return hub->fd(); }
int WatchSignal(Thread&, SignalHub* hub, int signum) { return hub->Watch(signum); }
void UnwatchSignal(Thread&, SignalHub* hub, int signum) { hub->Unwatch(signum); }
int ReadSignals(Thread&, SignalHub* hub, Span<int> out) { return hub->Read(out); }
int FirstRealTimeSignal(Thread&) { return SIGRTMIN; }

}  // namespace

void ExportSignals(Exports& exports) {
  exports.Add<OpenSignals>("openSignals");
  exports.Add<CloseSignals>("closeSignals");
  exports.Add<SignalsFd>("signalsFd");
  exports.Add<WatchSignal>("watchSignal");
  exports.Add<UnwatchSignal>("unwatchSignal");
  exports.Add<ReadSignals>("readSignals");
  exports.Add<FirstRealTimeSignal>("firstRealTimeSignal");
}

}  // namespace evisor
