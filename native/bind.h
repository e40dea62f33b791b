// Turns a plain C++ function `R name(Thread&, Args...)` into a JavaScript function that checks its arguments.
//
// A failed system call is returned as -errno, never thrown: node-addon-api ends the process if it cannot build an
// exception, which is the case in a worker that is being terminated.
#pragma once

#include <napi.h>

#include <cerrno>
#include <cstring>
#include <string>
#include <tuple>
#include <vector>

#include "libc.h"

namespace evisor {

struct Thread;

// The elements of a typed array, valid during the call.
template <typename T>
struct Span {
  T* data = nullptr;
  size_t size = 0;
};

inline int OrErrno(long result) { return result < 0 ? -errno : static_cast<int>(result); }

// `block` is strings that each end in a NUL.
inline std::vector<char*> Split(std::string& block) {
  std::vector<char*> strings;
  for (size_t at = 0; at < block.size(); at += strlen(&block[at]) + 1) strings.push_back(&block[at]);
  strings.push_back(nullptr);
  return strings;
}

inline bool FromJs(Thread&, napi_env env, napi_value value, int* out) {
  return napi_get_value_int32(env, value, out) == napi_ok;
}

inline bool FromJs(Thread&, napi_env env, napi_value value, double* out) {
  return napi_get_value_double(env, value, out) == napi_ok && *out == *out;
}

inline bool FromJs(Thread&, napi_env env, napi_value value, bool* out) {
  return napi_get_value_bool(env, value, out) == napi_ok;
}

inline bool FromJs(Thread&, napi_env env, napi_value value, Napi::Value* out) {
  *out = Napi::Value(env, value);
  return true;
}

inline bool FromJs(Thread&, napi_env env, napi_value value, std::string* out) {
  size_t size;
  if (napi_get_value_string_utf8(env, value, nullptr, 0, &size) != napi_ok) return false;
  out->resize(size);
  return napi_get_value_string_utf8(env, value, out->data(), size + 1, nullptr) == napi_ok;
}

template <typename T>
bool FromJs(Thread&, napi_env env, napi_value value, Span<T>* out) {
  // An array of any type has at least a byte for each element, so reads and writes need not pay for asking the type.
  napi_typedarray_type type = napi_int32_array;
  auto* asked = sizeof(T) == 1 ? nullptr : &type;
  void* data;
  if (napi_get_typedarray_info(env, value, asked, &out->size, &data, nullptr, nullptr) != napi_ok) return false;
  out->data = static_cast<T*>(data);
  return type == napi_int32_array;
}

inline napi_value ToJs(napi_env env, int value) {
  napi_value result = nullptr;
  napi_create_int32(env, value, &result);
  return result;
}
inline napi_value ToJs(napi_env env, double value) { return Napi::Number::New(env, value); }
inline napi_value ToJs(napi_env env, bool value) { return Napi::Boolean::New(env, value); }
inline napi_value ToJs(napi_env env, const std::string& value) { return Napi::String::New(env, value); }

template <auto Function>
struct Binding;

template <typename R, typename... Args, R (*Function)(Thread&, Args...)>
struct Binding<Function> {
  static napi_value Call(napi_env env, napi_callback_info info) {
    return Call(env, info, std::index_sequence_for<Args...>());
  }

  template <size_t... I>
  static napi_value Call(napi_env env, napi_callback_info info, std::index_sequence<I...>) {
    size_t count = sizeof...(Args);
    napi_value values[sizeof...(Args) + 1];
    void* data;
    napi_get_cb_info(env, info, &count, values, nullptr, &data);
    Thread& thread = *static_cast<Thread*>(data);
    [[maybe_unused]] std::tuple<std::decay_t<Args>...> args;
    if (!(FromJs(thread, env, values[I], &std::get<I>(args)) && ...)) {
      napi_throw_type_error(env, nullptr, "evisor's addon was called with a bad argument");
      return nullptr;
    }
    if constexpr (std::is_void_v<R>) {
      Function(thread, std::move(std::get<I>(args))...);
      return nullptr;
    } else {
      return ToJs(env, Function(thread, std::move(std::get<I>(args))...));
    }
  }
};

struct Exports {
  Thread* thread;
  std::vector<napi_property_descriptor> properties;

  template <auto Function>
  void Add(const char* name) {
    properties.push_back({name, nullptr, Binding<Function>::Call, nullptr, nullptr, nullptr, napi_enumerable, thread});
  }
};

}  // namespace evisor
