#pragma once

#include <ev.h>

#include <vector>

namespace evisor {

// libev aborts when it is asked to poll a descriptor that the kernel refuses. The guard finds those just before.
class Guard {
 public:
  void Watch(int fd);
  void Unwatch(int fd);
  // Has every descriptor checked next time, for when libev is about to hand all of them to the kernel.
  void SuspectAll();
  // Checks what changed, and feeds an event to each watcher of a descriptor that is now `Condemned()`.
  // `epoll_fd` is -1 for the other backends.
  void Check(struct ev_loop* loop, int epoll_fd);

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
