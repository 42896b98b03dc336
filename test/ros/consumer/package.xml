<?xml version="1.0"?>
<package format="3">
  <name>consumer</name>
  <version>0.0.0</version>
  <description>Uses attitude_ros' C++ library as a ros2_control plugin would</description>
  <maintainer email="maintainers@example.com">attitude_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <depend>attitude_ros</depend>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
