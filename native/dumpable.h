#pragma once

#include <sys/prctl.h>

#include <mutex>

namespace evisor {

// Held around a change of ids by a thread, or by a child that shares this memory. The kernel then marks the memory as
// not dumpable, which keeps the new user from tracing it, and this takes the mark back afterwards. Threads take turns,
// or one would take it back while another's child is still there, or mistake the other's mark for the usual state.
class KeepDumpable {
 public:
  ~KeepDumpable() { prctl(PR_SET_DUMPABLE, before_); }

 private:
  static inline std::recursive_mutex turn_;
  std::lock_guard<std::recursive_mutex> held_{turn_};
  int before_ = prctl(PR_GET_DUMPABLE);
};

}  // namespace evisor
