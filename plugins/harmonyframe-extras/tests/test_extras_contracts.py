import harmonyframe_extras as extras

from harmonyframe import testing


class TestGaussian(testing.PitchAdjusterContract):
    strategy = extras.GaussianPitch()


class TestLevy(testing.PitchAdjusterContract):
    strategy = extras.LevyPitch()


class TestEpsilonDominance(testing.RankingContract):
    strategy = extras.EpsilonDominance()


class TestNearestNeighbour(testing.CrowdingContract):
    strategy = extras.NearestNeighbourCrowding()


class TestNearestNeighbourInVariables(testing.CrowdingContract):
    strategy = extras.NearestNeighbourCrowding(space="variables")


class TestEpsilonArchive(testing.MemoryContract):
    strategy = extras.EpsilonArchive()


class TestFourBarTruss(testing.ProblemContract):
    problem = extras.FourBarTruss(force=7.0)


class TestSelfAdaptive(testing.PitchAdjusterContract):
    strategy = extras.SelfAdaptivePitch()


class TestOrOpt(testing.PitchAdjusterContract):
    strategy = extras.OrOptPitch()


class TestFDA1(testing.ProblemContract):
    problem = extras.FDA1()


class TestIslands(testing.AlgorithmContract):
    algorithm = extras.ISLANDS.changed(memory=extras.IslandMemory(interval=2))


class TestNelderMead(testing.AlgorithmContract):
    algorithm = extras.NELDER_MEAD.changed(pitch=extras.NelderMeadPitch(calls=4))


class TestShrinking(testing.AlgorithmContract):
    algorithm = extras.SHRINKING.changed(pitch=extras.GaussianPitch())


class TestTracking(testing.AlgorithmContract):
    algorithm = extras.TRACKING.changed(pitch=extras.TrackingPitch(pitch=extras.GaussianPitch()))
