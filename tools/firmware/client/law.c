/* Proportional and derivative feedback to the nadir frame. It has no filter and looks for no faults. */
#include "law.h"

#include <math.h>

#define INERTIA_KG_M2 4.3
#define BANDWIDTH_RAD_S 0.4
#define MAX_TORQUE_NM 0.1

typedef struct {
    double x, y, z;
} vec;

/* Six wheels on a cone of half-angle 54.74 degrees about x. */
static const vec AXES[LAW_WHEELS] = {
    {0.57735, 0.81650, 0},  {0.57735, 0.40825, 0.70711},   {0.57735, -0.40825, 0.70711},
    {0.57735, -0.81650, 0}, {0.57735, -0.40825, -0.70711}, {0.57735, 0.40825, -0.70711},
};

static vec vec_of(const double *v) { return (vec){v[0], v[1], v[2]}; }
static vec plus(vec a, vec b) { return (vec){a.x + b.x, a.y + b.y, a.z + b.z}; }
static vec times(double k, vec a) { return (vec){k * a.x, k * a.y, k * a.z}; }
static double dot(vec a, vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static vec cross(vec a, vec b) { return (vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
static vec unit(vec a) { return times(1 / sqrt(dot(a, a)), a); }

static vec to_body(const double *q_BN, vec v_N) {
    vec axis = times(-1, vec_of(q_BN + 1)), twice = times(2, cross(axis, v_N));
    return plus(v_N, plus(times(q_BN[0], twice), cross(axis, twice)));
}

void law_step(void *user, const ns_sensors *sensors, ns_commands *commands) {
    (void)user;
    vec torque_B_nm = {0, 0, 0};
    if (sensors->has_q && sensors->has_rate && sensors->has_orbit) {
        vec r = to_body(sensors->q_BN, vec_of(sensors->r_N_m));
        vec normal = cross(r, to_body(sensors->q_BN, vec_of(sensors->v_N_m_s)));
        vec z = unit(times(-1, r)), y = unit(times(-1, normal)), x = cross(y, z);
        /* The axis of the turn from the body to the nadir frame, times the sine of its angle. */
        vec turn_rad = times(0.5, (vec){y.z - z.y, z.x - x.z, x.y - y.x});
        vec lag_rad_s = plus(times(1 / dot(r, r), normal), times(-1, vec_of(sensors->omega_BN_B_rad_s)));
        torque_B_nm = times(INERTIA_KG_M2 * BANDWIDTH_RAD_S,
                            plus(times(BANDWIDTH_RAD_S, turn_rad), times(2, lag_rad_s)));
    }
    /* For this array A A' = 2 I, so the pseudo-inverse is A' / 2. The body feels minus the motor torque. */
    double largest_nm = MAX_TORQUE_NM;
    for (int i = 0; i < LAW_WHEELS; i++) largest_nm = fmax(largest_nm, fabs(dot(AXES[i], torque_B_nm) / 2));
    for (int i = 0; i < LAW_WHEELS; i++)
        commands->torque_nm[i] = -dot(AXES[i], torque_B_nm) / 2 * MAX_TORQUE_NM / largest_nm;
}
