if(NOT THRUST_INCLUDE_DIR)
  message(FATAL_ERROR "The tests need Thrust's headers: install the CUDA toolkit or libthrust-dev.")
endif()

# The CUDA back end's source again, on Thrust's host system. Further arguments are flags to compile and link with.
function(add_simulated_gpu name)
  add_library(${name} STATIC ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/simulated_gpu.cpp)
  target_include_directories(${name} SYSTEM PRIVATE ${THRUST_INCLUDE_DIR} ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_definitions(${name} PRIVATE
    THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP THRUST_CUB_WRAPPED_NAMESPACE=shoal_simulated)
  target_link_libraries(${name} PRIVATE shoal_options shoal_core shoal_host_compiler)
  # Thrust picks its system by binding a reference to a null tag, which it never reads.
  target_compile_options(${name} PRIVATE ${ARGN} -fno-sanitize=null)
  target_link_options(${name} PUBLIC ${ARGN})
endfunction()

add_library(shoal_host_compiler STATIC host_compiler.cpp)
target_link_libraries(shoal_host_compiler PRIVATE shoal_options shoal_core fmt::fmt)
target_compile_definitions(shoal_host_compiler PRIVATE SHOAL_COMPILER="${CMAKE_CXX_COMPILER}"
  SHOAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SHOAL_KERNEL_FOLDER="${CMAKE_CURRENT_BINARY_DIR}/kernels")
add_simulated_gpu(shoal_simulated_gpu)
