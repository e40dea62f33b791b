#pragma once

#include <vector>

#include "alarm.h"
#include "slab.h"

namespace evisor {

// libev's timers, with the alarm kept informed.
//
// Timeouts are pushed back and stopped far more often than they run out, and a move in libev's heap costs more than
// all else together. So Again() and Release() only take a note, and the heap is put right before it matters.
class Timers {
 public:
  Timers(struct ev_loop* loop, Slab* slab, Alarm::Deadline* first) : loop_(loop), slab_(slab), first_(first) {}

  void Start(Slot& slot, double after, double repeat);
  // Stops the timer. Its slot goes back to the slab at the next Reclaim() or CatchUp().
  void Release(Slot& slot);
  void Reclaim();
  // `count` is the number of started timers.
  void Again(Slot& slot, size_t count);
  double Remaining(Slot& slot);
  // Must come before each poll or wait. A large backlog stays until it is due, at the price of one idle wake-up.
  void CatchUp();
  // For a timer that libev has found due. False if that was a deadline that Again() had replaced.
  bool Confirm(Slot& slot);

 private:
  void Move(Slot& slot);
  void MoveAll();

  struct ev_loop* loop_;
  Slab* slab_;
  Alarm::Deadline* first_;
  std::vector<Slot*> released_;
  std::vector<Slot*> postponed_;
  double first_outdated_ = INFINITY;
};

}  // namespace evisor
