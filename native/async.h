#pragma once

#include "slab.h"

namespace evisor {

class Loop;

// The started async watchers of all threads, by token. Another thread reaches a loop only through these, under a lock
// that the loop takes before it lets go of a watcher.
void PublishAsync(Loop* loop, Slot* slot);
void WithdrawAsync(Slot* slot);
void WithdrawAsyncs(Loop* loop);

}  // namespace evisor
