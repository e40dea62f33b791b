#include "alarm.h"

#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>

namespace evisor {
namespace {

constexpr double kPrecision = 1e-6;
// Later deadlines do not fit a timerfd, or leave a double too few digits. The loop wakes then, and looks again.
constexpr double kHorizon = 1e8;

// libev does not tell its next deadline, but a started watcher's `active` is its place in the heap. So a probe shows
// whether a delay would come first, and bisection finds the least one that would not.
template <typename ComesFirst>
double LeastDelay(ComesFirst comes_first) {
  if (comes_first(1e29)) return INFINITY;
  if (!comes_first(0)) return 0;
  double low = 0;
  double high = 1e-3;
  for (; comes_first(high); high *= 32) {
    if (high > kHorizon) return 1e29;
    low = high;
  }
  while (high - low > kPrecision) {
    double middle = (low + high) / 2;
    (comes_first(middle) ? low : high) = middle;
  }
  return high;
}

}  // namespace

Alarm::Alarm(struct ev_loop* loop) : loop_(loop) {
  ev_timer probe;
  ev_timer_init(&probe, nullptr, 0, 0);
  ev_timer_start(loop_, &probe);
  heap_top_ = probe.active;
  ev_timer_stop(loop_, &probe);

  auto on_ring = [](struct ev_loop*, ev_io* io, int) {
    uint64_t rings;
    if (read(io->fd, &rings, sizeof rings) < 0) return;
    Alarm* alarm = static_cast<Alarm*>(io->data);
    alarm->armed_ = alarm->armed_timer_ = alarm->armed_periodic_ = INFINITY;
  };
  ev_io_init(&io_, on_ring, -1, EV_READ);
  ev_set_priority(&io_, EV_MINPRI);
  io_.data = this;

  // libev reschedules its periodic watchers when the wall clock jumps. This one is never due, and only takes note.
  auto on_jump = [](ev_periodic* clock, double) noexcept {
    static_cast<Alarm*>(clock->data)->periodics.known = false;
    return 1e30;
  };
  ev_periodic_init(&clock_, nullptr, 0, 0, on_jump);
  clock_.data = this;
}

Alarm::~Alarm() {
  if (io_.fd >= 0) close(io_.fd);
}

int Alarm::Open() {
  ev_io_stop(loop_, &io_);
  if (io_.fd >= 0) close(io_.fd);
  ev_io_set(&io_, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), EV_READ);
  if (io_.fd < 0) return -errno;
  ev_io_start(loop_, &io_);
  armed_ = armed_timer_ = armed_periodic_ = INFINITY;
  return 0;
}

int Alarm::FollowClock() {
  // libev tries once, with its first periodic watcher, and only errno tells of a failure. A kernel that has no such
  // timers leaves it to find jumps as it reads the clocks.
  errno = 0;
  ev_periodic_start(loop_, &clock_);
  return errno == EMFILE || errno == ENFILE || errno == ENOMEM ? -errno : 0;
}

void Alarm::Ring() {
  itimerspec long_ago{};
  long_ago.it_value.tv_nsec = 1;
  timerfd_settime(io_.fd, TFD_TIMER_ABSTIME, &long_ago, nullptr);
}

void Alarm::Arm() {
  if (periodics.known && timer == armed_timer_ && periodics.at == armed_periodic_) return;
  if (!periodics.known) FindFirstPeriodic();
  armed_timer_ = timer;
  armed_periodic_ = periodics.at;

  double now = Monotonic();
  // libev reads the wall clock in whole microseconds.
  double at = std::min(timer, now + (periodics.at - ev_time()) + 2e-6);
  if (at == armed_) return;
  armed_ = at;
  itimerspec setting{};
  if (at != INFINITY) {
    // A time of zero would disarm it, and libev wants the clock strictly past the deadline.
    at = std::clamp(at, 1e-6, now + kHorizon) + 1e-8;
    setting.it_value.tv_sec = static_cast<time_t>(at);
    setting.it_value.tv_nsec = static_cast<long>((at - setting.it_value.tv_sec) * 1e9);
  }
  timerfd_settime(io_.fd, TFD_TIMER_ABSTIME, &setting, nullptr);
}

void Alarm::FindFirstPeriodic() {
  double now = ev_now(loop_);
  ev_periodic probe;
  double delay = LeastDelay([&](double after) {
    ev_periodic_init(&probe, nullptr, now + after, 0, nullptr);
    ev_periodic_start(loop_, &probe);
    bool first = probe.active == heap_top_;
    ev_periodic_stop(loop_, &probe);
    return first;
  });
  periodics = {now + delay, true};
}

}  // namespace evisor
