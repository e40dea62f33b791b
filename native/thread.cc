#include "thread.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>

#include "driver.h"
#include "loop.h"
#include "signals.h"

namespace evisor {

thread_local std::vector<Thread*> Thread::here;
std::atomic<size_t> Thread::everywhere;

Thread::Thread(Napi::Env env) : env(env) {
  here.push_back(this);
  everywhere++;
  napi_get_uv_event_loop(env, &node_loop);
  napi_add_async_cleanup_hook(
      env, [](napi_async_cleanup_hook_handle, void* self) { static_cast<Thread*>(self)->End(); }, this, &cleanup_);
}

Thread::~Thread() { everywhere--; }

int Thread::Own(int fd) {
  if (fd >= 0) owned_fds.insert(fd);
  return fd;
}

void Thread::CallBack(const Napi::FunctionReference& function, std::initializer_list<int> args) {
  if (function.IsEmpty()) return;
  Napi::HandleScope scope(env);
  std::vector<napi_value> values;
  for (int arg : args) values.push_back(ToJs(env, arg));
  napi_value callee = function.Value();
  if (napi_make_callback(env, nullptr, callee, callee, values.size(), values.data(), nullptr) == napi_ok) return;
  bool threw = false;
  napi_value error;
  napi_is_exception_pending(env, &threw);
  if (threw && napi_get_and_clear_last_exception(env, &error) == napi_ok) napi_fatal_exception(env, error);
}

void Thread::End() {
  here.erase(std::find(here.begin(), here.end(), this));
  on_node_exit.Reset();
  driver.reset();
  loops.items.clear();
  signal_hubs.items.clear();
  for (int fd : owned_fds) close(fd);
  // The lifelines have just killed these, and no one else would reap them. One that cannot die gets a second.
  int patience = 1000;
  for (int pid : tethered_children) {
    while (waitpid(pid, nullptr, WNOHANG) == 0 && patience-- > 0) usleep(1000);
  }
  ended_ = true;
  FinishIfEnded();
}

void Thread::FinishIfEnded() {
  if (!ended_ || closing_ > 0) return;
  napi_remove_async_cleanup_hook(cleanup_);
  delete this;
}

bool FromJs(Thread&, napi_env env, napi_value value, Napi::Function* out) {
  *out = Napi::Function(env, value);
  return out->IsFunction();
}

}  // namespace evisor
