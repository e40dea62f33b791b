#include "driver.h"

#include <sys/epoll.h>

namespace evisor {

// The numbers are shared with src/loop/addon.ts.
enum Phase { kCatchUp, kPrepare, kArm, kDispatch, kDispatchBusy };

template <typename Handle>
Handle* Driver::NewHandle(int (*init)(uv_loop_t*, Handle*)) {
  Handle* handle = new Handle;
  init(thread_.node_loop, handle);
  handle->data = this;
  uv_unref(reinterpret_cast<uv_handle_t*>(handle));
  return handle;
}

Driver::Driver(Thread& thread, Loop& loop, Napi::Function run_phase)
    : thread_(thread),
      loop_(loop),
      run_phase_(Napi::Persistent(run_phase)),
      prepare_(NewHandle(uv_prepare_init)),
      check_(NewHandle(uv_check_init)),
      idle_(NewHandle(uv_idle_init)) {
  uv_prepare_start(prepare_, [](uv_prepare_t* handle) { static_cast<Driver*>(handle->data)->BeforeBlock(); });
  uv_check_start(check_, [](uv_check_t* handle) { static_cast<Driver*>(handle->data)->AfterWake(); });
  loop_.before_rebuild = [this] { Detach(); };
  loop_.after_rebuild = [this] { Attach(); };
  Attach();
}

Driver::~Driver() {
  Detach();
  thread_.Close(prepare_);
  thread_.Close(check_);
  thread_.Close(idle_);
}

void Driver::SetState(bool alive, bool busy, bool unarmed) {
  busy_ = busy;
  unarmed_ = unarmed;
  (alive || busy ? uv_ref : uv_unref)(reinterpret_cast<uv_handle_t*>(prepare_));
}

void Driver::BeforeBlock() {
  // Two calls, so that prepare watchers see what the promise continuations of the first have done.
  if (busy_) thread_.CallBack(run_phase_, {kCatchUp});
  if (busy_ || loop_.count(Kind::kPrepare) > 0) thread_.CallBack(run_phase_, {kPrepare});
  if (unarmed_) thread_.CallBack(run_phase_, {kArm});
  due_ = loop_.Settle() || busy_ || unarmed_;
  node_events_before_ = NodeEvents();
  // libuv does not block while an idle handle is active.
  if (due_) uv_idle_start(idle_, [](uv_idle_t*) {});
  else uv_idle_stop(idle_);
}

void Driver::AfterWake() {
  if (!due_ && !busy_ && loop_.count(Kind::kCheck) == 0) return;
  thread_.CallBack(run_phase_, {NodeEvents() == node_events_before_ ? kDispatch : kDispatchBusy});
}

// How many events libuv has had from descriptors other than libev's.
uint64_t Driver::NodeEvents() const {
  uv_metrics_t metrics;
  uv_metrics_info(thread_.node_loop, &metrics);
  return metrics.events - own_events_;
}

void Driver::Attach() {
  auto poll = std::make_unique<uv_poll_t>();
  if (uv_poll_init(thread_.node_loop, poll.get(), loop_.epoll_fd()) != 0) return;
  poll_ = poll.release();
  poll_->data = this;
  uv_unref(reinterpret_cast<uv_handle_t*>(poll_));
  auto on_ready = [](uv_poll_t* handle, int, int) {
    Driver* driver = static_cast<Driver*>(handle->data);
    driver->due_ = true;
    driver->own_events_++;
  };
  uv_poll_start(poll_, UV_READABLE, on_ready);
  // libuv would add it only as it next polls, and abort if that closed a cycle of epoll sets. With this link made
  // first, the kernel refuses the user's instead, and its watcher gets EV_ERROR.
  epoll_event event{};
  event.data.fd = loop_.epoll_fd();
  epoll_ctl(uv_backend_fd(thread_.node_loop), EPOLL_CTL_ADD, loop_.epoll_fd(), &event);
}

void Driver::Detach() {
  if (poll_) thread_.Close(poll_);
  poll_ = nullptr;
}

}  // namespace evisor
