cmake_minimum_required(VERSION 3.21)
project(locum VERSION 0.1.0 LANGUAGES CXX)

option(LOCUM_USE_LAPACK "Link the system's LAPACK where there is one" ON)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR OR locum_root_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
endif()

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)

# How the library's own sources are compiled; none of it reaches a consumer.
add_library(locum_private INTERFACE)
target_compile_features(locum_private INTERFACE cxx_std_17)
target_include_directories(locum_private INTERFACE include src)
target_link_libraries(locum_private INTERFACE Eigen3::Eigen Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(locum_private INTERFACE -Wall -Wextra -fno-math-errno)
# Eigen's allocator depends on compiler flags. Renaming its namespace keeps the linker from mixing
# our copy with that of a consumer built for another instruction set.
target_compile_definitions(locum_private INTERFACE Eigen=LocumEigen EIGEN_DONT_PARALLELIZE)

function(locum_add_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PRIVATE locum_private)
  set_target_properties(${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON
    CXX_EXTENSIONS OFF INTERPROCEDURAL_OPTIMIZATION OFF)
  if(BUILD_SHARED_LIBS)
    target_compile_definitions(${name} PRIVATE LOCUM_EXPORTING)
  endif()
  set(locum_objects ${locum_objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
file(GLOB loop_sources CONFIGURE_DEPENDS src/simd/*_loops.cpp)
list(REMOVE_ITEM sources ${loop_sources})

locum_add_objects(locum_core ${sources})
target_include_directories(locum_core SYSTEM PRIVATE ${LOCUM_JSON_INCLUDE_DIR})
# The hot loops are in src/simd and LAPACK; -O3 here would only lengthen the build.
target_compile_options(locum_core PRIVATE $<$<CONFIG:Release>:-O2>)
option(LOCUM_QUICK_BUILD "Precompile Eigen's headers, and compile each folder as one unit" ON)
if(LOCUM_QUICK_BUILD)
  target_precompile_headers(locum_core PRIVATE <Eigen/Core> <map> <memory> <optional>)
  set_target_properties(locum_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # Eigen's stand-in for LAPACK is the longest unit by itself.
  list(FILTER sources EXCLUDE REGEX "/linalg/[^/]*$")
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endif()

# The vector loops are compiled once per instruction set, and chosen at run time.
set(levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND levels avx2 avx512)
  target_compile_definitions(locum_private INTERFACE LOCUM_X86)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx2 -mfma)
foreach(level IN LISTS levels)
  locum_add_objects(locum_${level} ${loop_sources})
  target_compile_options(locum_${level} PRIVATE ${${level}_flags} -ffp-contract=fast)
  target_compile_definitions(locum_${level} PRIVATE LOCUM_LEVEL=${level})
endforeach()

add_library(locum ${locum_objects})
add_library(locum::locum ALIAS locum)
target_compile_features(locum INTERFACE cxx_std_17)
target_include_directories(locum INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(locum INTERFACE Eigen3::Eigen PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(locum PROPERTIES
  LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

set(LOCUM_LINKS_LAPACK OFF)
if(LOCUM_USE_LAPACK AND LAPACK_FOUND)
  set(LOCUM_LINKS_LAPACK ON)
  set_source_files_properties(src/linalg/lapack.cpp PROPERTIES COMPILE_DEFINITIONS LOCUM_LINKS_LAPACK)
  target_link_libraries(locum PRIVATE LAPACK::LAPACK)
endif()

# For the tests, which reach private code that a shared library hides.
add_library(locum_internals INTERFACE)
target_link_libraries(locum_internals INTERFACE
  "$<FILTER:${locum_objects},EXCLUDE,[.][gp]ch$>" locum_private $<$<BOOL:${LOCUM_LINKS_LAPACK}>:LAPACK::LAPACK>)
add_dependencies(locum_internals locum)

include(cmake/locumFortran.cmake)
locum_add_fortran(${PROJECT_SOURCE_DIR}/include/locum/locum.f90)

include(cmake/install.cmake)
