"""The fixed text of an exported controller. running/steps.py has the same steps in Python.

A line that begins with `?name ` is written only if the controller has that feature.
"""

HEADER = """\
/* ${name}.h: a decoupling controller, written by morgan-search ${version}.
 *
${summary}
 */
#ifndef ${NAME}_H
#define ${NAME}_H

#ifdef __cplusplus
extern "C" {
#endif

#define ${NAME}_PERIOD ${period}
#define ${NAME}_MEASURED ${measured}
#define ${NAME}_REFERENCES ${references}
#define ${NAME}_INPUTS ${inputs}

/* All that the controller remembers. Each instance needs one of its own. */
typedef struct {
?states     ${real} x[${order}]; /* the states of the parts */
    ${real} past[${samples}]; /* a ring buffer for each signal */
    int newest[${signals}]; /* where each ring buffer has its newest sample */
    ${real} u[${NAME}_INPUTS]; /* the last input */
?governor     ${real} added[${NAME}_INPUTS]; /* what the feedback adds to the plan, smoothed */
    int started;
} ${name}_state;

/* Call this before the first step, and to start afresh. */
void ${name}_reset(${name}_state *state);

/* Call this once in each period, and hold u until the next call.
 *
 * `applied` is what acted on the plant during the last period, or NULL if that was u. Pass it
 * whenever an actuator may not follow, or the loop is in manual; nothing then winds up. If the
 * first step is given it, the controller takes over a plant that rests there, with no bump.
 * It may be the same array as u.
 *
 * If a measurement or a reference is not finite, the input is held and the sample is skipped.
 * That test does not survive -ffast-math.
 */
void ${name}_step(${name}_state *state, const ${real} *measured, const ${real} *reference,
${indent}const ${real} *applied, ${real} *u);

#ifdef __cplusplus
}
#endif

#endif
"""

SOURCE = """\
/* ${name}.c: a decoupling controller, written by morgan-search ${version}.
 *
${summary}
 *
 * The controller is a chain of linear parts that pass signals to each other. Each part reads its
 * taps z, adds C x + D z to the signals that it writes, and moves its state by (A - I) x + B z.
 * Matrices are stored by rows.
 */
#include "${name}.h"

#include <math.h>

typedef ${real} real;

enum {
    MEASURED = ${NAME}_MEASURED,
    REFERENCES = ${NAME}_REFERENCES,
    INPUTS = ${NAME}_INPUTS,
?states     STATES = ${order},
?governor     ROWS = ${rows},
?governor     KNOWN = ${known}, /* the plan's states and the governor's taps */
    MOST_TAPS = ${widest},
    SIGNALS = ${signals}
};

/* The signals. The entries of a vector follow each other. */
enum {
${signal_names}
};

/* A signal as it was some samples ago. */
struct tap {
    int signal, delay;
};

/* Where the ring buffer of each signal lies. */
static const struct {
    int start, length;
} rings[SIGNALS] = {
${rings}
};

${tables}

static real clip(real value, real low, real high)
{
    return value < low ? low : value > high ? high : value;
}

static real dot(const real *a, const real *b, int count)
{
    real sum = 0;
    for (int k = 0; k < count; k++)
        sum += a[k] * b[k];
    return sum;
}

static int all_finite(const real *values, int count)
{
    for (int k = 0; k < count; k++)
        if (!isfinite(values[k]))
            return 0;
    return 1;
}

/* The newest sample of a signal. */
static real *now(${name}_state *state, int signal)
{
    return &state->past[rings[signal].start + state->newest[signal]];
}

static void read_taps(const ${name}_state *state, const struct tap *taps, int count, real *z)
{
    for (int k = 0; k < count; k++) {
        const int signal = taps[k].signal;
        int place = state->newest[signal] - taps[k].delay;
        if (place < 0)
            place += rings[signal].length;
        z[k] = state->past[rings[signal].start + place];
    }
}

/* Add matrix * vector to these signals. */
static void write_signals(${name}_state *state, const int *signals, int count,
                          const real *matrix, const real *vector, int width)
{
    for (int k = 0; k < count; k++)
        *now(state, signals[k]) += dot(matrix + k * width, vector, width);
}

?states /* Storing A - I, and not A, keeps the digits of a slow pole. */
?states static void advance(real *x, int order, const real *change, const real *B,
?states                     const real *z, int width)
?states {
?states     real moves[STATES];
?states     for (int k = 0; k < order; k++)
?states         moves[k] = dot(change + k * order, x, order) + dot(B + k * width, z, width);
?states     for (int k = 0; k < order; k++)
?states         x[k] += moves[k];
?states }
?states
/* Set the states and the delay lines as if the plant had long rested where it is. */
static void take_over(${name}_state *state, const real *measured)
{
    enum { WIDTH = MEASURED + INPUTS };
    real rest[WIDTH];
    for (int i = 0; i < MEASURED; i++)
        rest[i] = measured[i];
    for (int j = 0; j < INPUTS; j++)
        rest[MEASURED + j] = state->u[j];
?states     for (int k = 0; k < STATES; k++)
?states         state->x[k] = dot(steady_states + k * WIDTH, rest, WIDTH);
    for (int signal = 0; signal < SIGNALS; signal++) {
        const real value = dot(steady_signals + signal * WIDTH, rest, WIDTH);
        for (int k = 0; k < rings[signal].length; k++)
            state->past[rings[signal].start + k] = value;
    }
?governor     for (int j = 0; j < INPUTS; j++)
?governor         state->added[j] = state->u[j] - *now(state, planned[j]);
}

/* Finish the last sample, now that its input is known, and open the next. */
static void next_sample(${name}_state *state)
{
?states     real z[MOST_TAPS];
    for (int j = 0; j < INPUTS; j++)
        *now(state, sig_applied_0 + j) = state->u[j];
?states ${advance}

    for (int signal = 0; signal < SIGNALS; signal++) {
        if (++state->newest[signal] == rings[signal].length)
            state->newest[signal] = 0;
        *now(state, signal) = 0;
    }
}

${governor}/* Compute every signal of this sample, up to the input that the parts ask for. */
static void run_parts(${name}_state *state)
{
    real z[MOST_TAPS];
${evaluate}
}

void ${name}_reset(${name}_state *state)
{
    *state = (${name}_state){.started = 0};
}

void ${name}_step(${name}_state *state, const ${real} *measured, const ${real} *reference,
${indent}const ${real} *applied, ${real} *u)
{
    const int usable = all_finite(measured, MEASURED) && all_finite(reference, REFERENCES);

    if (applied)
        for (int j = 0; j < INPUTS; j++)
            if (isfinite(applied[j]))
                state->u[j] = applied[j];

    if (usable) {
?governor         real governed[REFERENCES];
        if (applied && !state->started)
            take_over(state, measured);
        state->started = 1;
?governor         for (int i = 0; i < REFERENCES; i++)
?governor             governed[i] = *now(state, sig_reference_0 + i);
?governor         follow_feedback(state);
        next_sample(state);
        for (int i = 0; i < MEASURED; i++)
            *now(state, sig_measured_0 + i) = measured[i];
?governor         govern(state, reference, governed);
        for (int i = 0; i < REFERENCES; i++)
            *now(state, sig_reference_0 + i) = ${followed}[i];
        run_parts(state);
    }

    for (int j = 0; j < INPUTS; j++) {
        const real last = state->u[j], asked = usable ? *now(state, sig_u_0 + j) : last;
        const real reached = clip(asked, last - largest_move[j], last + largest_move[j]);
        u[j] = state->u[j] = clip(reached, lowest[j], highest[j]);
    }
}
"""

GOVERNOR = """\
/* What the feedback adds to the plan. Only that counts which was both asked for and applied, so
 * that an actuator that does not follow neither holds the plan up nor lets it run away. */
static void follow_feedback(${name}_state *state)
{
    for (int j = 0; j < INPUTS; j++) {
        const real plan = *now(state, planned[j]), asked = *now(state, sig_u_0 + j);
        const real applied = state->u[j];
        const real both = asked < applied ? clip(plan, asked, applied) : clip(plan, applied, asked);
        state->added[j] += smoothing * (both - plan - state->added[j]);
    }
}

/* The bounds on one side of the settled value, the future values and the future changes of input
 * j. Some room is always left, or a plan that a disturbance had pushed too far could not return. */
static void set_bounds(real *bounds, int j, real sign, real limit, real settled, real added)
{
    const real room = sign * (limit - added - settled), least = (1 - settled_share) * sign * limit;
    bounds[j] = settled_share * limit - added;
    bounds[INPUTS + j] = settled + sign * moving_share * (room > least ? room : least);
    bounds[2 * INPUTS + j] = sign * moving_share * largest_move[j];
}

/* Move the governed reference toward the wanted one, as far as the planned inputs stay within
 * their limits. The plan is decoupled for any reference, so this moves no other output. */
static void govern(const ${name}_state *state, const real *wanted, real *governed)
{
    enum { WIDTH = KNOWN + REFERENCES };
    real present[WIDTH], values[ROWS], slopes[ROWS], lower[3 * INPUTS], upper[3 * INPUTS];

?plan_states     for (int k = 0; k < ${plan_order}; k++)
?plan_states         present[k] = state->x[k];
?governor_taps     read_taps(state, governor_taps, ${governor_taps}, present + ${plan_order});
    for (int i = 0; i < REFERENCES; i++)
        present[KNOWN + i] = governed[i];
    for (int k = 0; k < ROWS; k++)
        values[k] = dot(governor_rows + k * WIDTH, present, WIDTH);
    for (int j = 0; j < INPUTS; j++) {
        set_bounds(lower, j, -1, lowest[j], values[j], state->added[j]);
        set_bounds(upper, j, 1, highest[j], values[j], state->added[j]);
    }

    /* All references together, since in a corner none may be free to move alone; then each. */
    for (int chosen = -1; chosen < REFERENCES; chosen++) {
        real direction[REFERENCES], share = 1;
        for (int i = 0; i < REFERENCES; i++)
            direction[i] = chosen < 0 || chosen == i ? wanted[i] - governed[i] : 0;
        for (int k = 0; k < ROWS; k++) {
            const real slope = dot(governor_rows + k * WIDTH + KNOWN, direction, REFERENCES);
            const real bound = slope > 0 ? upper[governor_kinds[k]] : lower[governor_kinds[k]];
            real room = slope > 0 ? bound - values[k] : values[k] - bound;
            if (room < least_room * ${abs}(bound))
                room = 0;
            if (room < share * ${abs}(slope))
                share = room / ${abs}(slope);
            slopes[k] = slope;
        }
        if (share < 1)
            share *= approach;
        for (int i = 0; i < REFERENCES; i++)
            governed[i] += share * direction[i];
        for (int k = 0; k < ROWS; k++)
            values[k] += share * slopes[k];
    }
}

"""
