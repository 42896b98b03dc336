# The attitude_ros filter. In a project of yours:
#   add_subdirectory(this_folder)
#   target_link_libraries(your_target PRIVATE attitude_ros::filter)
cmake_minimum_required(VERSION 3.13)
project(attitude_filter C CXX)

add_library(attitude_filter STATIC attitude_filter.c)
add_library(attitude_ros::filter ALIAS attitude_filter)
target_include_directories(attitude_filter PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(attitude_filter PRIVATE c_std_99)
if(NOT MSVC)
  # With no build type, CMake would not optimise. The filter must see NaN, whatever your own flags say.
  target_compile_options(attitude_filter PRIVATE $<$<CONFIG:>:-O2> -fno-fast-math)
endif()
if(UNIX)
  set_target_properties(attitude_filter PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_link_libraries(attitude_filter PUBLIC m)
endif()

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  add_executable(example example.cpp)
  target_compile_features(example PRIVATE cxx_std_11)
  target_link_libraries(example PRIVATE attitude_ros::filter)
endif()
