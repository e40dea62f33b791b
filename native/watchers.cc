// The loop and its watchers, as JavaScript sees them. Whatever libev would assert on is refused here with -EINVAL.
#include <fcntl.h>

#include "addon.h"
#include "driver.h"

namespace evisor {
namespace {

int OpenLoop(Thread& thread, int backends) {
  errno = EINVAL;
  backends &= EVBACKEND_EPOLL | EVBACKEND_POLL | EVBACKEND_SELECT;
  struct ev_loop* raw = backends ? ev_loop_new(backends | EVFLAG_NOENV) : nullptr;
  if (!raw) return -errno;
  auto loop = std::make_unique<Loop>(raw);
  int error = loop->Open();
  return error < 0 ? error : thread.loops.Add(std::move(loop));
}

void CloseLoop(Thread& thread, int id) {
  Loop* loop = thread.loops.Find(id);
  bool driven = loop && loop->before_rebuild;
  if (loop && !driven) thread.loops.items[id].reset();
}

void Drive(Thread& thread, Loop* loop, Napi::Function run_phase) {
  if (!thread.driver) thread.driver = std::make_unique<Driver>(thread, *loop, run_phase);
}

void SetDriverState(Thread& thread, bool alive, bool busy, bool unarmed) {
  if (thread.driver) thread.driver->SetState(alive, busy, unarmed);
}

double NodeTime(Thread& thread) { return static_cast<double>(uv_now(thread.node_loop)); }
double WallTime(Thread&) { return ev_time(); }
double MonotonicTime(Thread&) { return Monotonic(); }
std::string Version(Thread&) { return std::to_string(ev_version_major()) + "." + std::to_string(ev_version_minor()); }
int EpollFd(Thread&, Loop* loop) { return loop->epoll_fd(); }
int Rebuilds(Thread&, Loop* loop) { return static_cast<int>(loop->rebuilds); }
void Gather(Thread&, Loop* loop, int event) { loop->Gather(event & (EV_PREPARE | EV_FORK)); }
bool Settle(Thread&, Loop* loop) { return loop->Settle(); }
void Poll(Thread&, Loop* loop, bool idle) { loop->Poll(idle); }
bool Wait(Thread&, Loop* loop, double limit) { return loop->Wait(limit); }
void FeedFd(Thread&, Loop* loop, int fd, int revents) { loop->FeedFd(fd, revents & (EV_READ | EV_WRITE)); }
int Take(Thread&, Loop* loop, Span<int> out) { return loop->Take(out); }

int StartIo(Thread&, Loop* loop, int priority, int fd, int events) {
  if (events == 0 || (events & ~(EV_READ | EV_WRITE))) return -EINVAL;
  if (fcntl(fd, F_GETFD) < 0) return -errno;
  return loop->StartIo(priority, fd, events);
}

void SetTimer(Thread&, Loop* loop, double at) { loop->SetTimer(at); }

int StartPeriodic(Thread&, Loop* loop, double offset, double interval) {
  // libev steps from near the offset to the present, which takes for ever if rounding leaves it far away.
  if (interval < 0 || std::isinf(interval) || (interval > 0 && std::fabs(offset) > interval)) return -EINVAL;
  return loop->StartPeriodic(offset, interval);
}

int Start(Thread&, Loop* loop, int priority, int kind) {
  if (kind < static_cast<int>(Kind::kIdle) || kind > static_cast<int>(Kind::kClock)) return -EINVAL;
  return loop->Start(priority, static_cast<Kind>(kind));
}

void Stop(Thread&, Loop* loop, int id) {
  if (Slot* slot = loop->Find(id)) loop->Stop(*slot);
}

double PeriodicAt(Thread&, Loop* loop, int id) {
  Slot* slot = loop->Find(id, Kind::kPeriodic);
  return slot ? ev_periodic_at(&slot->periodic) : NAN;
}

void RaiseUncaught(Thread& thread, Napi::Value error) { napi_fatal_exception(thread.env, error); }

}  // namespace

void ExportWatchers(Exports& exports) {
  exports.Add<OpenLoop>("openLoop");
  exports.Add<CloseLoop>("closeLoop");
  exports.Add<Drive>("drive");
  exports.Add<SetDriverState>("setDriverState");
  exports.Add<NodeTime>("nodeTime");
  exports.Add<WallTime>("wallTime");
  exports.Add<MonotonicTime>("monotonic");
  exports.Add<Version>("libevVersion");
  exports.Add<EpollFd>("epollFd");
  exports.Add<Rebuilds>("rebuilds");
  exports.Add<Gather>("gather");
  exports.Add<Settle>("settle");
  exports.Add<Poll>("poll");
  exports.Add<Wait>("wait");
  exports.Add<FeedFd>("feedFd");
  exports.Add<Take>("take");
  exports.Add<StartIo>("startIo");
  exports.Add<SetTimer>("setTimer");
  exports.Add<StartPeriodic>("startPeriodic");
  exports.Add<Start>("start");
  exports.Add<Stop>("stop");
  exports.Add<PeriodicAt>("periodicAt");
  exports.Add<RaiseUncaught>("raiseUncaught");
}

}  // namespace evisor
