#pragma once

#include <ev.h>

#include <cmath>
#include <ctime>

namespace evisor {

inline double Monotonic() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

// A timerfd in libev's own poll set, kept armed for libev's next deadline. With it, one descriptor tells an outer
// loop of everything that is due, and timers are finer than epoll's milliseconds.
class Alarm {
 public:
  // The earliest time in libev's heap of periodic watchers.
  struct Deadline {
    double at = INFINITY;
    bool known = true;

    void Add(double time) {
      if (time < at) at = time;
    }
    void Remove(double time) {
      if (time <= at) known = false;
    }
  };

  explicit Alarm(struct ev_loop* loop);
  ~Alarm();

  // Makes the timerfd, in place of any earlier one. Returns 0 or -errno.
  int Open();
  void Arm();
  // Has libev open the descriptor that tells it of clock jumps. Returns 0 or -errno.
  int FollowClock();
  // Makes it ring now. Any thread may call this.
  void Ring();

  double timer = INFINITY;  // on the monotonic clock
  Deadline periodics;       // on the wall clock

 private:
  void FindFirstPeriodic();

  struct ev_loop* loop_;
  ev_io io_;
  ev_periodic clock_;
  int heap_top_;
  double armed_ = INFINITY;
  double armed_periodic_ = INFINITY;
  double armed_timer_ = INFINITY;
};

}  // namespace evisor
