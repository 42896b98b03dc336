# What find_package(attitude_ros) reads in a colcon workspace. It offers the target attitude_ros::filter.
get_filename_component(_attitude_ros_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET attitude_ros::filter)
  add_library(attitude_ros::filter STATIC IMPORTED)
  set_target_properties(attitude_ros::filter PROPERTIES
    IMPORTED_LOCATION "${_attitude_ros_prefix}/lib/libattitude_filter.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_attitude_ros_prefix}/include/attitude_ros"
    INTERFACE_LINK_LIBRARIES m)
endif()
# For ament_target_dependencies.
set(attitude_ros_TARGETS attitude_ros::filter)

unset(_attitude_ros_prefix)
