#pragma once

#include <uv.h>

#include <atomic>
#include <memory>
#include <unordered_set>
#include <vector>

#include "bind.h"

namespace evisor {

class Driver;
class Loop;
class SignalHub;

// Native objects that JavaScript names by a small integer.
template <typename T>
struct Table {
  std::vector<std::unique_ptr<T>> items;

  int Add(std::unique_ptr<T> item) {
    size_t id = 0;
    while (id < items.size() && items[id]) id++;
    if (id == items.size()) items.emplace_back();
    items[id] = std::move(item);
    return static_cast<int>(id);
  }
  T* Find(int id) const { return static_cast<size_t>(id) < items.size() ? items[id].get() : nullptr; }
};

// All that the addon holds for one JavaScript thread. It frees itself when the thread ends, however that happens.
struct Thread {
  explicit Thread(Napi::Env env);

  // Marks a descriptor as one to close when the thread ends. Passes -errno through.
  int Own(int fd);
  // Calls `function` as Node calls its own callbacks: promise continuations follow, and a throw is uncaught.
  void CallBack(const Napi::FunctionReference& function, std::initializer_list<int> args);

  // Closes and deletes a handle of Node's loop. The thread does not end before that is done.
  template <typename Handle>
  void Close(Handle* handle) {
    closing_++;
    handle->data = this;
    uv_close(reinterpret_cast<uv_handle_t*>(handle), [](uv_handle_t* closed) {
      Thread* thread = static_cast<Thread*>(closed->data);
      delete reinterpret_cast<Handle*>(closed);
      thread->closing_--;
      thread->FinishIfEnded();
    });
  }

  Napi::Env env;
  uv_loop_t* node_loop = nullptr;
  Table<Loop> loops;
  Table<SignalHub> signal_hubs;
  std::unique_ptr<Driver> driver;
  std::unordered_set<int> owned_fds;
  // Unreaped children that die when their lifelines, which are among `owned_fds`, close.
  std::unordered_set<int> tethered_children;
  Napi::FunctionReference on_node_exit;

  // A thread has several of these when a test runner, say, loads the package more than once.
  static thread_local std::vector<Thread*> here;
  static std::atomic<size_t> everywhere;

 private:
  ~Thread();
  void End();
  void FinishIfEnded();

  napi_async_cleanup_hook_handle cleanup_ = nullptr;
  int closing_ = 0;
  bool ended_ = false;
};

bool FromJs(Thread& thread, napi_env env, napi_value value, Napi::Function* out);

}  // namespace evisor
