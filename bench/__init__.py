"""The benchmark: mrgraph beside its peers. docs/performance.md gives the method."""
