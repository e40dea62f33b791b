#pragma once

#include <csignal>

#include "thread.h"

namespace evisor {

// Signals for one loop. libuv owns the handlers, since it shares a signal among loops, threads and process.on(), where
// libev would take it for itself. The hub is a libuv loop of its own, so that it also serves while Node's stands still.
class SignalHub {
 public:
  ~SignalHub();

  int Open();
  int Watch(int signum);
  void Unwatch(int signum);
  // Writes the signals that have arrived to `out`, and returns their number.
  int Read(Span<int> out);
  // In a forked child: stops listening, and lets go of what is shared with the parent.
  void AfterFork();

  // The pipe itself rather than libuv's epoll descriptor, since those nest only a few deep.
  int fd() const { return loop_.signal_pipefd[0]; }

 private:
  // Of one signal, since it has been watched. It came as often as the higher of two counts says.
  struct Tally {
    // What the handler had counted before.
    uint64_t earlier;
    uint64_t messages;
    uint64_t reported;
  };

  uv_loop_t loop_ = {};
  uv_signal_t handles_[NSIG] = {};
  Tally tallies_[NSIG] = {};
  bool open_ = false;
};

}  // namespace evisor
