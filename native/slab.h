#pragma once

#include <ev.h>

#include <cstdint>
#include <memory>
#include <vector>

#if EV_VERSION_MAJOR != 4 || EV_VERSION_MINOR < 31
#error "evisor needs libev 4.31 or a later 4.x. Install one, and set LIBEV_PREFIX if it is in an unusual place."
#endif

namespace evisor {

// The numbers are shared with src/loop/addon.ts.
enum class Kind : uint8_t { kFree, kIo, kTimer, kPeriodic, kIdle, kPrepare, kCheck, kFork, kClock, kAsync };

// One started libev watcher. JavaScript knows it by `id`, and gives it back at every stop.
struct Slot {
  union {
    ev_watcher base;
    ev_io io;
    ev_timer timer;
    ev_periodic periodic;
    ev_idle idle;
    ev_prepare prepare;
    ev_check check;
    ev_fork fork;
    ev_async async;
  };
  double token;  // an async watcher's name in other threads
  int id;
  int revents;     // collected, and not yet taken by JavaScript
  unsigned epoch;  // the loop's, when the watcher was started
  Kind kind;

  void Clear() {
    kind = Kind::kFree;
    revents = 0;
  }
};

// Slots come in chunks that never move, since libev keeps pointers to them.
class Slab {
 public:
  Slot& Take(Kind kind) {
    if (free_.empty()) Grow();
    Slot& slot = At(free_.back());
    free_.pop_back();
    slot.kind = kind;
    return slot;
  }

  void Give(Slot& slot) {
    slot.Clear();
    free_.push_back(slot.id);
  }

  // Null unless `id` is in use.
  Slot* Find(int id) {
    if (static_cast<size_t>(id) >= chunks_.size() * kChunk) return nullptr;
    return At(id).kind == Kind::kFree ? nullptr : &At(id);
  }

 private:
  static constexpr unsigned kChunk = 256;

  Slot& At(unsigned id) { return chunks_[id / kChunk][id % kChunk]; }

  void Grow() {
    int first = static_cast<int>(chunks_.size() * kChunk);
    chunks_.push_back(std::make_unique<Slot[]>(kChunk));
    // Low ids are handed out first, which keeps JavaScript's table of watchers a dense array.
    for (int id = first + kChunk - 1; id >= first; id--) {
      At(id).id = id;
      free_.push_back(id);
    }
  }

  std::vector<std::unique_ptr<Slot[]>> chunks_;
  std::vector<int> free_;
};

}  // namespace evisor
