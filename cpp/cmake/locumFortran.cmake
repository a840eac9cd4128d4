# Defines locum::fortran in a project that has enabled Fortran. The module is compiled there, since
# a .mod file suits one compiler only.
function(locum_add_fortran source)
  if(NOT CMAKE_Fortran_COMPILER_LOADED OR TARGET locum_fortran)
    return()
  endif()
  set(modules ${CMAKE_CURRENT_BINARY_DIR}/locum_modules)
  add_library(locum_fortran STATIC EXCLUDE_FROM_ALL ${source})
  add_library(locum::fortran ALIAS locum_fortran)
  set_target_properties(locum_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY ${modules} POSITION_INDEPENDENT_CODE ON)
  target_include_directories(locum_fortran INTERFACE ${modules})
  target_link_libraries(locum_fortran PRIVATE locum::locum)
endfunction()
