# The vector loops use GNU vector types and __builtin_bit_cast.
set(least_GNU 11)
set(least_Clang 9)
set(least_AppleClang 12)
set(least "${least_${CMAKE_CXX_COMPILER_ID}}")
if(MSVC OR (least AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS least))
  message(FATAL_ERROR "Locum needs GCC 11 or Clang 9, or later, but found "
    "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}: set CXX to a newer compiler")
elseif(NOT least)
  message(WARNING "Locum is written for GCC and Clang, and ${CMAKE_CXX_COMPILER_ID} is untried")
endif()
