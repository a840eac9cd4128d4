# A project outside Locum that uses it: the examples, and the programs of test_embedding.py.
# It finds an installed package, or with LOCUM_SOURCE adds that checkout as a subdirectory.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C CXX)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
endif()

# A host may well have found some of Locum's dependencies first.
find_package(Threads REQUIRED)
if(LOCUM_SOURCE)
  add_subdirectory(${LOCUM_SOURCE} locum)
else()
  find_package(locum REQUIRED)
endif()

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# For this project's C and C++ alone, such as -march=native.
separate_arguments(flags UNIX_COMMAND "${CONSUMER_FLAGS}")
add_compile_options(-Wall -Wextra -Wpedantic -Werror "$<$<COMPILE_LANGUAGE:C,CXX>:${flags}>")
add_link_options("$<$<LINK_LANGUAGE:C,CXX>:${flags}>")

add_subdirectory(../../docs/examples/embedding examples)

add_executable(cpp_caller caller.cpp ../cpp/model_kinds.cpp)
target_link_libraries(cpp_caller PRIVATE locum::locum)

add_executable(c_caller caller.c)
set_target_properties(c_caller PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_link_libraries(c_caller PRIVATE locum::locum)

if(CMAKE_Fortran_COMPILER)
  add_executable(fortran_caller caller.f90)
  target_link_libraries(fortran_caller PRIVATE locum::fortran)
endif()
