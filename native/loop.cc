#include "loop.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <utility>

#include "async.h"
#include "shield.h"

namespace evisor {
namespace {

// Set in a batch when libev has stopped the watcher, and its slot is free again. libev does not use this bit.
constexpr int kEnded = 0x40;
// These happen once. All other events come again at the next poll if they are dropped.
constexpr int kUnrepeated = EV_TIMER | EV_PERIODIC | EV_ASYNC | EV_ERROR;
constexpr int kAfterWaking = kUnrepeated | EV_READ | EV_WRITE | EV_IDLE | EV_CHECK;

Loop& Of(struct ev_loop* raw) { return *static_cast<Loop*>(ev_userdata(raw)); }

}  // namespace

Loop::Loop(struct ev_loop* raw) : raw_(raw), alarm_(raw) {
  RaiseShield();
  ev_set_userdata(raw_, this);
  ev_set_invoke_pending_cb(raw_, InvokePending);
  ev_fork_init(&fork_, OnFork);
  ev_fork_start(raw_, &fork_);
  ev_idle_init(&hurry_, [](struct ev_loop*, ev_idle*, int) {});
  timer_ = &NewSlot(EV_MINPRI, Kind::kTimer);
  ev_timer_set(&timer_->timer, 0, 0);
  FindEpollFd();
}

Loop::~Loop() {
  if (count(Kind::kAsync) > 0) WithdrawAsyncs(this);
  ev_loop_destroy(raw_);
}

int Loop::Open() {
  int error = alarm_.Open();
  return error < 0 ? error : alarm_.FollowClock();
}

int Loop::OpenWakeups() {
  if (has_wakeups_) return 0;
  prepared_eventfd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  if (prepared_eventfd < 0) return -errno;
  ev_async first;
  ev_async_init(&first, nullptr);
  ev_async_start(raw_, &first);
  ev_async_stop(raw_, &first);
  if (prepared_eventfd >= 0) close(std::exchange(prepared_eventfd, -1));
  has_wakeups_ = unflushed_ = true;
  return 0;
}

Slot& Loop::NewSlot(int priority, Kind kind) {
  Slot& slot = slab_.Take(kind);
  ev_init(&slot.base, OnEvent);
  ev_set_priority(&slot.base, priority);
  slot.epoch = epoch_;
  counts_[static_cast<int>(kind)]++;
  return slot;
}

int Loop::StartIo(int priority, int fd, int events) {
  Slot& slot = NewSlot(priority, Kind::kIo);
  ev_io_set(&slot.io, fd, events);
  ev_io_start(raw_, &slot.io);
  guard_.Watch(fd);
  return slot.id;
}

void Loop::SetTimer(double at) {
  ev_timer* timer = &timer_->timer;
  timer_->revents = 0;
  alarm_.timer = at;
  if (at == INFINITY) return ev_timer_stop(raw_, timer);
  // libev has no call that takes an absolute time. But a stop makes `at` relative, and a start makes it absolute again.
  ev_timer_start(raw_, timer);
  timer->at = at;
  ev_timer_stop(raw_, timer);
  ev_timer_start(raw_, timer);
}

int Loop::StartPeriodic(double offset, double interval) {
  Slot& slot = NewSlot(EV_MINPRI, Kind::kPeriodic);
  ev_now_update(raw_);
  ev_periodic_set(&slot.periodic, offset, interval, nullptr);
  ev_periodic_start(raw_, &slot.periodic);
  alarm_.periodics.Add(slot.periodic.at);
  return slot.id;
}

int Loop::StartAsync(double token) {
  if (int error = OpenWakeups()) return error;
  Slot& slot = NewSlot(EV_MINPRI, Kind::kAsync);
  slot.token = token;
  ev_async_start(raw_, &slot.async);
  PublishAsync(this, &slot);
  return slot.id;
}

void Loop::Send(Slot& slot) {
  ev_async_send(raw_, &slot.async);
  // libev writes to its eventfd only while it does the waiting itself.
  if (!sent_.exchange(true)) alarm_.Ring();
}

int Loop::Start(int priority, Kind kind) {
  Slot& slot = NewSlot(priority, kind);
  if (kind == Kind::kIdle) ev_idle_start(raw_, &slot.idle);
  if (kind == Kind::kPrepare) ev_prepare_start(raw_, &slot.prepare);
  if (kind == Kind::kCheck) ev_check_start(raw_, &slot.check);
  if (kind == Kind::kFork) ev_fork_start(raw_, &slot.fork);
  if (kind == Kind::kClock) {
    slot.periodic.data = this;
    ev_periodic_set(&slot.periodic, 0, 0, OnClockJump);
    ev_periodic_start(raw_, &slot.periodic);
  }
  return slot.id;
}

void Loop::Stop(Slot& slot) {
  counts_[static_cast<int>(slot.kind)]--;
  switch (slot.kind) {
    case Kind::kIo:
      if (ev_is_active(&slot.io)) guard_.Unwatch(slot.io.fd);
      ev_io_stop(raw_, &slot.io);
      break;
    case Kind::kPeriodic:
    case Kind::kClock:
      alarm_.periodics.Remove(slot.periodic.at);
      ev_periodic_stop(raw_, &slot.periodic);
      break;
    case Kind::kIdle:
      ev_idle_stop(raw_, &slot.idle);
      break;
    case Kind::kPrepare:
      ev_prepare_stop(raw_, &slot.prepare);
      break;
    case Kind::kCheck:
      ev_check_stop(raw_, &slot.check);
      break;
    case Kind::kFork:
      ev_fork_stop(raw_, &slot.fork);
      break;
    case Kind::kAsync:
      WithdrawAsync(&slot);
      ev_async_stop(raw_, &slot.async);
      break;
    case Kind::kTimer:
    case Kind::kFree:
      return;
  }
  slab_.Give(slot);
}

Slot* Loop::Find(int id, Kind kind) {
  Slot* slot = slab_.Find(id);
  return slot && (kind == Kind::kFree || slot->kind == kind) ? slot : nullptr;
}

void Loop::Gather(int event) {
  gathering_ = true;
  accepted_ = event;
  ev_run(raw_, EVRUN_NOWAIT);
  gathering_ = false;
}

bool Loop::Settle() {
  epoch_++;
  stirred_ = false;
  // libev tells the kernel of changed descriptors only as it polls.
  if (unflushed_ || guard_.unsettled()) Run(EVRUN_NOWAIT, kUnrepeated);
  if (stirred_ || !batch_.empty() || count(Kind::kIdle) > 0) return true;
  alarm_.Arm();
  // Arming silences a ring for a send that came before it.
  return sent_;
}

void Loop::Poll(bool idle) { Run(EVRUN_NOWAIT, idle ? kAfterWaking : kAfterWaking & ~EV_IDLE); }

bool Loop::Wait(double limit) {
  epoch_++;
  if (limit <= 0 || !batch_.empty() || count(Kind::kIdle) > 0) {
    Poll(true);
    return true;
  }
  alarm_.Arm();
  ev_timer cap;
  ev_timer_init(&cap, [](struct ev_loop*, ev_timer*, int) {}, limit, 0);
  ev_timer_start(raw_, &cap);
  stirred_ = false;
  waiting = {raw_, &hurry_};
  Run(EVRUN_ONCE, kAfterWaking);
  waiting = {};
  ev_idle_stop(raw_, &hurry_);
  ev_timer_stop(raw_, &cap);
  if (stirred_) return true;
  for (Slot* check : batch_) check->revents = 0;
  batch_.clear();
  return false;
}

void Loop::Run(int flags, int accepted) {
  accepted_ = accepted;
  unflushed_ = false;
  if (sent_) sent_ = false;
  guard_.Check(raw_);
  ev_run(raw_, flags);
  if (!rebuilding_) return;
  rebuilding_ = false;
  rebuilds++;
  FindEpollFd();
  if (after_rebuild) after_rebuild();
}

void Loop::FeedFd(int fd, int revents) {
  accepted_ = EV_READ | EV_WRITE;
  ev_feed_fd_event(raw_, fd, revents);
  ev_invoke_pending(raw_);
}

int Loop::Take(Span<int> out) {
  if (batch_.size() * 2 > out.size) return static_cast<int>(batch_.size() * 2);
  int size = 0;
  for (Slot* slot : batch_) {
    if (slot->revents == 0) continue;  // stopped since
    bool ended = slot != timer_ && !ev_is_active(&slot->base);
    out.data[size++] = slot->id;
    out.data[size++] = slot->revents | (ended ? kEnded : 0);
    slot->revents = 0;
    if (ended) Stop(*slot);
  }
  batch_.clear();
  return size;
}

void Loop::AfterFork() {
  // The old timerfd is shared with the parent, and closing it leaves room for the new one.
  alarm_.Open();
  ev_loop_fork(raw_);
  unflushed_ = true;
}

void Loop::Collect(Slot& slot, int revents) {
  if (slot.revents == 0) batch_.push_back(&slot);
  slot.revents |= revents;
  // Errors and clock jumps can be found just before the wait, which an idle watcher calls off.
  if (slot.kind == Kind::kClock || (revents & EV_ERROR)) waiting.CallOff();
}

void Loop::OnEvent(struct ev_loop* raw, ev_watcher* watcher, int revents) {
  Loop& loop = Of(raw);
  Slot& slot = *reinterpret_cast<Slot*>(watcher);
  if (slot.kind == Kind::kIo && loop.guard_.Condemned(slot.io.fd)) {
    ev_io_stop(raw, &slot.io);
    revents = EV_ERROR | EV_READ | EV_WRITE;
  }
  if (revents & EV_ERROR) loop.guard_.Unwatch(slot.io.fd);
  if (revents & EV_TIMER) loop.alarm_.timer = INFINITY;
  if (revents & EV_PERIODIC) loop.alarm_.periodics.known = false;
  if (!(revents & (EV_PREPARE | EV_CHECK | EV_FORK))) loop.stirred_ = true;
  // One that a Node callback started after the process woke belongs to the next iteration.
  if ((revents & (EV_CHECK | EV_IDLE)) && slot.epoch == loop.epoch_) return;
  if (revents & loop.accepted_) loop.Collect(slot, revents);
}

// libev calls fork watchers before it rebuilds its kernel state. It does so after a fork, but also after an event from
// a closed descriptor whose duplicate lives on.
void Loop::OnFork(struct ev_loop* raw, ev_fork*, int) {
  Loop& loop = Of(raw);
  if (loop.gathering_) return;
  loop.rebuilding_ = true;
  loop.guard_.SuspectAll();
  loop.guard_.Check(raw);
  if (loop.before_rebuild) loop.before_rebuild();
}

double Loop::OnClockJump(ev_periodic* watcher, double) noexcept {
  if (ev_is_active(watcher)) {
    Loop& loop = *static_cast<Loop*>(watcher->data);
    loop.stirred_ = true;
    loop.Collect(*reinterpret_cast<Slot*>(watcher), EV_PERIODIC);
  }
  return 1e30;
}

void Loop::InvokePending(struct ev_loop* raw) {
  ev_invoke_pending(raw);
  // ev_run looks for a break after the prepare watchers, before it polls.
  if (Of(raw).gathering_) ev_break(raw, EVBREAK_ONE);
}

// libev keeps its epoll descriptor to itself, but leaves it in an embed watcher.
void Loop::FindEpollFd() {
  if (ev_backend(raw_) != EVBACKEND_EPOLL) return;
  ev_embed embed;
  ev_embed_init(&embed, nullptr, raw_);
  ev_embed_start(raw_, &embed);
  epoll_fd_ = embed.io.fd;
  ev_embed_stop(raw_, &embed);
}

bool FromJs(Thread& thread, napi_env env, napi_value value, Loop** out) {
  int id;
  return FromJs(thread, env, value, &id) && (*out = thread.loops.Find(id));
}

}  // namespace evisor
