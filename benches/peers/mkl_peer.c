/* Prices a workload on Intel MKL's vector normals and exp, and prints the seconds and the price.
 * usage: mkl_peer WORKLOAD PATHS. It prints nothing for a workload that it does not have. */

#include <math.h>
#include <mkl_vml.h>
#include <mkl_vsl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BLOCK = 1024, STEPS = 64 };

static VSLStreamStatePtr stream;
static _Alignas(64) double noise[5][BLOCK], state[BLOCK], other[BLOCK], level[BLOCK];

/* MKL takes its fastest code only on Intel's processors, unless it is told that this is one. */
int mkl_serv_intel_cpu_true(void) { return 1; }

static void draw(int rows, double mean, double deviation) {
    vdRngGaussian(VSL_RNG_METHOD_GAUSSIAN_ICDF, stream, rows * BLOCK, noise[0], mean, deviation);
}

static void basket(void) {
    const double own = 0.2 * sqrt(0.9), common = (0.2 * sqrt(1.4) - own) / 5;
    draw(5, 0, 1);
    for (int p = 0; p < BLOCK; p++) {
        double shared = 0.03 + common * (noise[0][p] + noise[1][p] + noise[2][p] + noise[3][p] + noise[4][p]);
        for (int asset = 0; asset < 5; asset++) noise[asset][p] = shared + own * noise[asset][p];
    }
    vdExp(5 * BLOCK, noise[0], noise[0]);
    for (int p = 0; p < BLOCK; p++)
        level[p] = 20 * (noise[0][p] + noise[1][p] + noise[2][p] + noise[3][p] + noise[4][p]);
}

static void asian(void) {
    for (int p = 0; p < BLOCK; p++) state[p] = 100, level[p] = 0;
    for (int step = 0; step < STEPS; step++) {
        draw(1, 0.03 / STEPS, 0.2 / sqrt(STEPS));
        vdExp(BLOCK, noise[0], noise[0]);
        for (int p = 0; p < BLOCK; p++) level[p] += (state[p] *= noise[0][p]) * (1.0 / STEPS);
    }
}

static void heston(void) {
    for (int p = 0; p < BLOCK; p++) state[p] = log(100) + 0.05, other[p] = 0.04;
    for (int step = 0; step < STEPS; step++) {
        draw(2, 0, 1);
        for (int p = 0; p < BLOCK; p++) {
            double accrued = fmax(other[p], 0) * (1.0 / STEPS), deviation = sqrt(accrued);
            state[p] += deviation * (sqrt(0.75) * noise[1][p] - 0.5 * noise[0][p]) - 0.5 * accrued;
            other[p] += 5 * (0.04 / STEPS - accrued) + 0.25 * deviation * noise[0][p];
        }
    }
    vdExp(BLOCK, state, level);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    const char *name = arguments[1];
    void (*fill_levels)(void) = !strcmp(name, "basket") ? basket : !strcmp(name, "asian") ? asian : !strcmp(name, "heston") ? heston : NULL;
    if (!fill_levels) return 0;
    vmlSetMode(VML_LA | VML_ERRMODE_IGNORE);
    vslNewStream(&stream, VSL_BRNG_SFMT19937, 1);
    fill_levels(); /* The first call loads MKL's kernels. */

    const long blocks = atol(arguments[2]) / BLOCK;
    double sum = 0, squares = 0, start = now();
    for (long block = 0; block < blocks; block++) {
        fill_levels();
        for (int p = 0; p < BLOCK; p++) {
            double paid = fmax(level[p] - 100, 0);
            sum += paid, squares += paid * paid;
        }
    }
    printf("%.9f %.9f\n", now() - start, exp(-0.05) * sum / (blocks * BLOCK));
    return squares < sum * sum / (blocks * BLOCK);
}
