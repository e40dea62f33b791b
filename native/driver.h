#pragma once

#include "loop.h"

namespace evisor {

// Runs the default loop from Node's. libuv does the blocking, on libev's epoll descriptor, and JavaScript is called on
// either side of that only when it has something to do.
class Driver {
 public:
  Driver(Thread& thread, Loop& loop, Napi::Function run_phase);
  ~Driver();

  // `alive` keeps the process from ending. `busy` says that JavaScript holds pending events, and `unarmed`
  // that its earliest deadline may not be the one that libev has.
  void SetState(bool alive, bool busy, bool unarmed);

 private:
  void BeforeBlock();
  void AfterWake();
  uint64_t NodeEvents() const;
  void Attach();
  void Detach();

  template <typename Handle>
  Handle* NewHandle(int (*init)(uv_loop_t*, Handle*));

  Thread& thread_;
  Loop& loop_;
  Napi::FunctionReference run_phase_;
  uv_prepare_t* prepare_;
  uv_check_t* check_;
  uv_idle_t* idle_;
  uv_poll_t* poll_ = nullptr;
  bool busy_ = false;
  bool unarmed_ = false;
  bool due_ = false;
  uint64_t own_events_ = 0;
  uint64_t node_events_before_ = 0;
};

}  // namespace evisor
