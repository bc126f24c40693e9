// SPDX-License-Identifier: GPL-3.0-or-later
#include "cores.h"
#include <sched.h>
#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

namespace gr::onebit {

namespace {

//! Returns a control group's CPU quota in cores. No limit is "max" in version 2 and -1 in 1.
double quota_in(const std::string& folder)
{
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? quota / period : INFINITY;
}

//! Returns the least quota of this process's control group and those above it.
double cpu_quota(const std::string& root)
{
    double cores = INFINITY;
    std::ifstream groups(root + "/proc/self/cgroup");
    for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                            std::getline(groups, controllers, ':') &&
                                            std::getline(groups, path);) {
        if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
            continue;
        const std::string mount = root + "/sys/fs/cgroup/" + controllers;
        cores = std::min(cores, quota_in(mount));
        for (; path.rfind('/') != std::string::npos; path.erase(path.rfind('/')))
            cores = std::min(cores, quota_in(mount + path));
    }
    return cores;
}

} // namespace

std::size_t available_cores(const std::string& root)
{
    // Read once: every call of precode makes a solver.
    static const double own_quota = cpu_quota("");
    cpu_set_t allowed;
    const double cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                             ? CPU_COUNT(&allowed)
                             : std::max(1u, std::thread::hardware_concurrency());
    return std::min(cores, std::ceil(root.empty() ? own_quota : cpu_quota(root)));
}

} // namespace gr::onebit
