"""Networks, demand and routes, and the kernels that assign trips and count costs."""
