# cmake -S docs/examples/embedding -B build/examples -DCMAKE_PREFIX_PATH=<where Locum is installed>
cmake_minimum_required(VERSION 3.21)
project(locum_examples LANGUAGES CXX)

# Fortran is enabled first, so that Locum offers locum::fortran.
include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
endif()

if(NOT TARGET locum::locum)
  find_package(locum 0.1 REQUIRED)
endif()

add_executable(descent descent.cpp)
target_link_libraries(descent PRIVATE locum::locum)

add_executable(sample_and_fit sample_and_fit.cpp)
target_link_libraries(sample_and_fit PRIVATE locum::locum)

if(CMAKE_Fortran_COMPILER)
  add_executable(descent_fortran descent.f90)
  target_link_libraries(descent_fortran PRIVATE locum::fortran)
endif()
