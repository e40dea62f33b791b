#pragma once

#include <ev.h>

#include <vector>

namespace evisor {

// Looks at each changed descriptor just before libev polls. It finds those that are closed, before one of libev's own
// can take the number, and those that epoll cannot hold.
class Guard {
 public:
  void Watch(int fd);
  void Unwatch(int fd);
  // Has every descriptor checked next time, for when libev is about to hand all of them to the kernel.
  void SuspectAll();
  // Checks what changed, and feeds an event to each watcher of a descriptor that is now `Condemned()`.
  void Check(struct ev_loop* loop);

  bool Condemned(int fd) const { return fds_[fd].condemned; }
  // Whether the kernel's epoll set may not tell of all that is ready.
  bool unsettled() const { return !changed_.empty(); }

 private:
  struct Descriptor {
    int watchers = 0;
    bool changed = false;
    bool condemned = false;
  };

  void Change(int fd);

  std::vector<Descriptor> fds_;
  std::vector<int> changed_;
};

}  // namespace evisor
