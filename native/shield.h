#pragma once

#include <ev.h>

namespace evisor {

// libev asserts that the kernel accepts its descriptors. The guard cannot promise that: another thread may close one
// after the check, as fs.close() does, and the kernel has limits on nested epoll sets that only the call itself shows.
// So libev's own calls to epoll_ctl and poll are routed through functions that turn those answers into ones from
// which it recovers, by stopping the descriptor's watchers with EV_ERROR. No other caller is affected.
void RaiseShield();

// While a loop of this thread is about to wait: the idle watcher to start so that such an error is not held up.
struct Waiting {
  struct ev_loop* loop;
  ev_idle* hurry;

  void CallOff() const {
    if (loop) ev_idle_start(loop, hurry);
  }
};
extern thread_local Waiting waiting;

// libev aborts if it cannot make its eventfd. So that is made first, and libev's own call is answered with it.
extern thread_local int prepared_eventfd;

}  // namespace evisor
