// Every crossing between Python and the core, safe in a daemon thread while Python exits.
//
// Before 3.14, Python ends such a thread by pthread_exit when it next asks for the GIL. That
// unwinds the stack, which aborts the process at the first destructor or catch (...). So the thread
// is put to sleep for good instead, as later Pythons do.
#pragma once

#include <pybind11/pybind11.h>

#include <exception>
#include <functional>
#include <memory>

namespace locum::bindings {

namespace py = pybind11;

[[noreturn]] void sleep_for_good();

/// Calls C code of Python's that may take the GIL. Inlined into a destructor, it would lose
/// `guard`.
template <class Call>
[[gnu::noinline]] auto or_sleep(const Call& call) {
  struct Guard {
    bool returned = false;
    int exceptions = std::uncaught_exceptions();
    ~Guard() {
      if (!returned && std::uncaught_exceptions() == exceptions) sleep_for_good();
    }
  } guard;
  auto result = call();
  guard.returned = true;
  return result;
}

/// Lets other Python threads run while this lives.
class GilReleased {
 public:
  GilReleased();
  GilReleased(const GilReleased&) = delete;
  GilReleased& operator=(const GilReleased&) = delete;
  ~GilReleased();
};

/// Holds the GIL in any thread. Throws if Python is exiting, so that the core stops its work.
class GilHeld {
 public:
  GilHeld();
  GilHeld(const GilHeld&) = delete;
  GilHeld& operator=(const GilHeld&) = delete;
  ~GilHeld();

 private:
  bool resumed_;
  PyGILState_STATE before_ = PyGILState_LOCKED;
};

/// A reference that can be copied and dropped without the GIL.
std::shared_ptr<PyObject> shared_reference(py::handle object);

/// Makes the process wait at exit until no thread is in the core, as LAPACK is about to be
/// unloaded.
void wait_for_the_core_at_exit();

}  // namespace locum::bindings

namespace pybind11::detail {

/// A Python function or None, in place of pybind11/functional.h, which takes the GIL unguarded.
template <class Result, class... Arguments>
struct type_caster<std::function<Result(Arguments...)>> {
  using Function = std::function<Result(Arguments...)>;
  PYBIND11_TYPE_CASTER(Function, const_name("collections.abc.Callable"));

  bool load(handle source, bool /*convert*/) {
    using namespace locum::bindings;
    if (source.is_none()) return true;
    if (PyCallable_Check(source.ptr()) == 0) return false;
    value = [callable = shared_reference(source)](Arguments... arguments) -> Result {
      const GilHeld gil;
      const tuple packed = pybind11::make_tuple(arguments...);
      const auto result = reinterpret_steal<object>(
          or_sleep([&] { return PyObject_CallObject(callable.get(), packed.ptr()); }));
      if (!result) throw error_already_set();
      if constexpr (!std::is_void_v<Result>) return result.template cast<Result>();
    };
    return true;
  }
};

}  // namespace pybind11::detail
