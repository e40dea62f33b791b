#include "timers.h"

#include <algorithm>

namespace evisor {
namespace {

constexpr size_t kSmallBacklog = 64;

}  // namespace

void Timers::Start(Slot& slot, double after, double repeat) {
  // libev's time may be hours old when a Node callback starts a timer.
  ev_now_update(loop_);
  // Minus infinity and an infinite repeat would add up to NaN, and spoil the heap.
  ev_timer_set(&slot.timer, std::max(after, -1e15), repeat);
  ev_timer_start(loop_, &slot.timer);
  first_->Add(slot.timer.at);
}

void Timers::Release(Slot& slot) {
  if (!ev_is_active(&slot.timer)) return slab_->Give(slot);
  slot.Clear();
  released_.push_back(&slot);
}

// Timers tend to be stopped in the order of their deadlines, which is the heap's worst. The reverse is its best.
void Timers::Reclaim() {
  for (; !released_.empty(); released_.pop_back()) {
    Slot& slot = *released_.back();
    first_->Remove(slot.timer.at);
    ev_timer_stop(loop_, &slot.timer);
    slab_->Give(slot);
  }
}

void Timers::Again(Slot& slot, size_t count) {
  slot.revents = 0;
  double deadline = Monotonic() + slot.timer.repeat;
  bool listed = slot.postponed_to != 0;
  slot.postponed_to = deadline;
  if (!ev_is_active(&slot.timer) || deadline < slot.timer.at) return Move(slot);
  if (listed) return;
  postponed_.push_back(&slot);
  first_outdated_ = std::min(first_outdated_, slot.timer.at);
  // Stopped timers stay on the list.
  if (postponed_.size() > 2 * count + kSmallBacklog) MoveAll();
}

double Timers::Remaining(Slot& slot) {
  if (!ev_is_active(&slot.timer)) return 0;
  return std::max(slot.timer.at, slot.postponed_to) - Monotonic();
}

void Timers::CatchUp() {
  Reclaim();
  if (postponed_.empty()) return;
  if (postponed_.size() <= kSmallBacklog || first_outdated_ <= Monotonic()) MoveAll();
}

bool Timers::Confirm(Slot& slot) {
  first_->known = false;
  if (slot.postponed_to == 0) return true;
  Move(slot);
  return false;
}

void Timers::Move(Slot& slot) {
  ev_timer_start(loop_, &slot.timer);
  first_->Remove(slot.timer.at);
  // libev has no call that takes an absolute time. But a stop makes `at` relative, and a start makes it absolute again.
  slot.timer.at = slot.postponed_to;
  slot.postponed_to = 0;
  ev_timer_stop(loop_, &slot.timer);
  ev_timer_start(loop_, &slot.timer);
  first_->Add(slot.timer.at);
}

void Timers::MoveAll() {
  for (; !postponed_.empty(); postponed_.pop_back()) {
    if (postponed_.back()->postponed_to != 0) Move(*postponed_.back());
  }
  first_outdated_ = INFINITY;
}

}  // namespace evisor
