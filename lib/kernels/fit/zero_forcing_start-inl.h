// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_ZERO_FORCING_START_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ZERO_FORCING_START_INL_H
#undef ONEBIT_ZERO_FORCING_START_INL_H
#else
#define ONEBIT_ZERO_FORCING_START_INL_H
#endif

#include "kernels/fit/sign_search-inl.h"
#include "kernels/fit/zero_forcing-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

/*!
 * The start of a search on a crowded link: zero forcing's signs. Among unequal or correlated users
 * it then descends on the whitened channel, where the strongest direction cannot hide the others.
 */
class zero_forcing_start
{
public:
    explicit zero_forcing_start(size_t num_antennas)
        : d_num_antennas(num_antennas), d_ties(2 * padded(num_antennas))
    {
        random_numbers random;
        for (float& value : d_ties)
            value = 1e-20f * random.symmetric();
    }

    void assign(const zero_forcing& factors, size_t num_users, bool descends)
    {
        d_num_users = num_users;
        d_descends = descends;
        factors.write_whitener(d_entries);
        d_whitener.assign(d_entries.data(), num_users, num_users);
        factors.write_whitened_channel(d_entries);
        d_search.assign(d_entries.data(), num_users, d_num_antennas);
        d_target.assign(2 * padded(num_users), 0);
    }

    //! Both vectors are split.
    void write(const float* target, float* x, cancellation& cancel)
    {
        // A channel_matrix divides by the root of twice its columns.
        const vec undo = splat(std::sqrt(2.0f * d_num_users));
        d_whitener.forward(target, d_target.data());
        for (size_t i = 0; i < d_target.size(); i += lanes)
            store(load(&d_target[i]) * undo, &d_target[i]);
        d_search.matrix.adjoint(d_target.data(), x);
        for (size_t i = 0; i < d_ties.size(); i += lanes)
            store(sign(load(x + i) + load(&d_ties[i])), x + i);
        if (d_descends)
            d_search.improve(d_target.data(), x, 0, cancel);
    }

private:
    const size_t d_num_antennas;
    size_t d_num_users = 0;
    bool d_descends = false;
    std::vector<sample> d_entries;
    channel_matrix d_whitener;
    sign_search d_search;
    floats d_target;
    floats d_ties; //!< Chooses the signs in a silence, where equal ones would form a beam.
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
