"""The estimators, each in a folder or file of its own, behind one protocol. registry.py says how to add one."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._estimators.autoregressive.estimator import use_device, weights_of
    from tomolab.analysis._estimators.autoregressive.from_distribution import (
        closest_in_distribution,
        coefficients_of,
    )
    from tomolab.analysis._estimators.autoregressive.networks import NetworkDistribution, network_from
    from tomolab.analysis._estimators.autoregressive.rnn import Recurrent
    from tomolab.analysis._estimators.autoregressive.training import (
        Recipe,
        Trainer,
        log_probabilities,
        negative_log_likelihood,
    )
    from tomolab.analysis._estimators.autoregressive.transformer import Transformer
    from tomolab.analysis._estimators.autoregressive.transformer_estimators import (
        TRANSFORMER_RECIPE,
        transformer_size,
    )
    from tomolab.analysis._estimators.channel import CHANNEL_ESTIMATORS
    from tomolab.analysis._estimators.defaults import default_models
    from tomolab.analysis._estimators.local.estimator import LocalEstimator
    from tomolab.analysis._estimators.local.network import HamiltonianNetwork, user_network_folder
    from tomolab.analysis._estimators.local.training import (
        fresh_f1,
        paper_settings,
        train_layers,
        train_network,
        training_set,
    )
    from tomolab.analysis._estimators.lowrank.model import LowRank
    from tomolab.analysis._estimators.maxlik import fit_from_scratch, fit_maxlik
    from tomolab.analysis._estimators.mle import MaximumLikelihood, negative_log_likelihood_of
    from tomolab.analysis._estimators.protocol import (
        CHOI,
        PTM,
        Estimate,
        Estimator,
        OneStepEstimator,
        Replicating,
    )
    from tomolab.analysis._estimators.rbm.curvature import quadratic_nll
    from tomolab.analysis._estimators.rbm.estimator import BoltzmannEstimator
    from tomolab.analysis._estimators.registry import (
        SHIPPED,
        check_model_names,
        check_models_suit,
        make_estimator,
        preload_estimators,
        saved_form,
    )
    from tomolab.analysis._estimators.selection import MIXTURE, choose_best
    from tomolab.analysis._estimators.sequences import Sequences, sequences_of
else:
    __getattr__ = lazy_face(__name__)
