#include "allocations.hpp"

#include <cstddef>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZED
#endif
#endif

namespace {
thread_local long taken = 0;
}

// NOLINTBEGIN(*-reserved-identifier, cert-dcl*, *-identifier-naming): the allocators' own names.
#ifdef SANITIZED
extern "C" void __sanitizer_malloc_hook(const volatile void* /*block*/, std::size_t /*size*/) {
  ++taken;
}
#define COUNTED true
#elif defined(__GLIBC__)
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);

void* malloc(std::size_t size) noexcept { return ++taken, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) noexcept {
  return ++taken, __libc_calloc(count, size);
}
void* realloc(void* block, std::size_t size) noexcept {
  return ++taken, __libc_realloc(block, size);
}
}
#define COUNTED true
#else
#define COUNTED false
#endif
// NOLINTEND(*-reserved-identifier, cert-dcl*, *-identifier-naming)

bool locum::test::counts_allocations() { return COUNTED; }
long locum::test::allocations() { return taken; }
