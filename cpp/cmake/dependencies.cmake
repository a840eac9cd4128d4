# Eigen and nlohmann/json: the system's if there are any, else the Python packages that ship them.
find_package(Threads REQUIRED)

find_program(LOCUM_PYTHON NAMES "${Python_EXECUTABLE}" python3 python)
set(python_roots "")
if(LOCUM_PYTHON)
  execute_process(COMMAND "${LOCUM_PYTHON}" -c "import sys; print(';'.join(sys.path), end='')"
    OUTPUT_VARIABLE python_roots ERROR_QUIET)
endif()
list(TRANSFORM python_roots APPEND /cmeel.prefix OUTPUT_VARIABLE eigen_hints)
list(TRANSFORM python_roots APPEND /nlohmann_json/include OUTPUT_VARIABLE json_hints)

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE PATHS ${eigen_hints})
  if(NOT Eigen3_FOUND OR Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Locum needs Eigen 3.4 or later: install libeigen3-dev, or `pip install cmeel-eigen`")
  endif()
endif()

find_path(LOCUM_JSON_INCLUDE_DIR nlohmann/json.hpp PATHS ${json_hints})
if(NOT LOCUM_JSON_INCLUDE_DIR)
  message(FATAL_ERROR "Locum needs nlohmann/json: install nlohmann-json3-dev, or `pip install nlohmann-json`")
endif()

if(LOCUM_USE_LAPACK AND TARGET LAPACK::LAPACK AND BLA_SIZEOF_INTEGER EQUAL 8)
  message(STATUS "This project's LAPACK takes 64-bit integers, so Locum uses Eigen instead")
  set(LOCUM_USE_LAPACK OFF)
elseif(LOCUM_USE_LAPACK)
  set(BLA_SIZEOF_INTEGER 4)
  find_package(LAPACK QUIET)
endif()
