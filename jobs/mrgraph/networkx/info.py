"""What the backend offers. Every `import networkx` asks, so nothing is imported here."""

FUNCTIONS = """
    pagerank hits eigenvector_centrality katz_centrality
    degree_centrality in_degree_centrality out_degree_centrality
    harmonic_centrality closeness_centrality betweenness_centrality

    connected_components number_connected_components is_connected node_connected_component
    weakly_connected_components number_weakly_connected_components is_weakly_connected
    strongly_connected_components number_strongly_connected_components is_strongly_connected
    core_number k_core

    shortest_path shortest_path_length has_path all_pairs_shortest_path_length
    single_source_shortest_path single_source_shortest_path_length
    single_target_shortest_path single_target_shortest_path_length bidirectional_shortest_path
    single_source_dijkstra single_source_dijkstra_path single_source_dijkstra_path_length
    multi_source_dijkstra multi_source_dijkstra_path multi_source_dijkstra_path_length
    dijkstra_path dijkstra_path_length bidirectional_dijkstra
    descendants ancestors descendants_at_distance ego_graph all_shortest_paths simple_cycles

    triangles clustering average_clustering transitivity jaccard_coefficient adamic_adar_index

    louvain_communities louvain_partitions leiden_communities leiden_partitions modularity
    asyn_lpa_communities fast_label_propagation_communities harmonic_function
"""


def get_info() -> dict[str, object]:
    return {
        "backend_name": "mrgraph",
        "project": "mrgraph",
        "package": "mrgraph",
        "short_summary": "Runs as mrjob jobs, on one machine, Hadoop or Spark.",
        "functions": {name: {} for name in FUNCTIONS.split()},
        # `nx.config.backends.mrgraph`: where a NetworkX graph's jobs run, as for `Graph.read`.
        "default_config": {"runner": "inline", "runner_args": (), "partitions": None},
    }
