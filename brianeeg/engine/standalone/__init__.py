"""The device behind ``set_device("brianeeg")``, and the C++ project that it writes."""
