#pragma once

#include <functional>

#include "alarm.h"
#include "guard.h"
#include "slab.h"
#include "thread.h"

namespace evisor {

// A libev loop whose events are collected rather than called. JavaScript never runs inside libev, so no callback can
// pull anything from under it: JavaScript asks for each phase of an iteration, and takes its events as one batch.
class Loop {
 public:
  // Takes over `raw`. `Open()` must follow.
  explicit Loop(struct ev_loop* raw);
  ~Loop();
  int Open();

  int StartIo(int priority, int fd, int events);
  // Sets the loop's one timer for a time on the monotonic clock, or stops it for infinity.
  void SetTimer(double at);
  // JavaScript gives the events of these two their priorities. libev keeps periodic ones in the order of their times.
  int StartPeriodic(double offset, double interval);
  int StartAsync(double token);
  // Any thread may call this, for as long as the slot is published.
  void Send(Slot& slot);
  // For the kinds that have no parameters.
  int Start(int priority, Kind kind);
  void Stop(Slot& slot);
  Slot* Find(int id, Kind kind = Kind::kFree);

  // Collects the events of the fork or the prepare watchers.
  void Gather(int event);
  // Readies the loop for someone else to wait on `epoll_fd()`. Returns whether there is work without waiting.
  bool Settle();
  // Collects what is due now, and the events of check watchers, and of idle ones if `idle`.
  void Poll(bool idle);
  // The same after a wait of at most `limit`. Returns false, having collected nothing, if nothing came.
  bool Wait(double limit);
  void FeedFd(int fd, int revents);
  // Moves the batch to `out` as pairs of slot and events, if it fits. Returns the number of integers.
  int Take(Span<int> out);
  void AfterFork();

  int count(Kind kind) const { return counts_[static_cast<int>(kind)]; }
  int epoll_fd() const { return epoll_fd_; }

  // Called before and after libev replaces its epoll descriptor.
  std::function<void()> before_rebuild, after_rebuild;
  unsigned rebuilds = 0;

 private:
  static void OnEvent(struct ev_loop* raw, ev_watcher* watcher, int revents);
  static void OnFork(struct ev_loop* raw, ev_fork*, int);
  static double OnClockJump(ev_periodic* watcher, double now) noexcept;
  static void InvokePending(struct ev_loop* raw);

  Slot& NewSlot(int priority, Kind kind);
  void Collect(Slot& slot, int revents);
  void Run(int flags, int accepted);
  void FindEpollFd();
  // Opens the descriptor that libev's async watchers need, if it is not open. Returns 0 or -errno.
  int OpenWakeups();

  struct ev_loop* raw_;
  Slab slab_;
  Guard guard_;
  Alarm alarm_;
  ev_fork fork_;
  ev_idle hurry_;
  Slot* timer_;
  std::vector<Slot*> batch_;
  int counts_[static_cast<int>(Kind::kAsync) + 1] = {};
  int epoll_fd_ = -1;
  int accepted_ = 0;  // the events that the current phase collects
  unsigned epoch_ = 0;
  std::atomic<bool> sent_{false};  // to an async watcher, since libev last looked
  bool has_wakeups_ = false;
  bool gathering_ = false;
  bool rebuilding_ = false;
  bool stirred_ = false;    // an event other than prepare, check and fork has come
  bool unflushed_ = true;   // libev has started a descriptor of its own
};

bool FromJs(Thread& thread, napi_env env, napi_value value, Loop** out);

}  // namespace evisor
