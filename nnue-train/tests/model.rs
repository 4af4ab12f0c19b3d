//! The float model, and its export to nnue-core.

mod nets;

use candle_core::Device;
use nets::{blueprints, boards, bullet, random_net, stockfish};
use nnue_core::format::{Tensors, Weights, WeightsMut};
use nnue_core::{Board, Evaluator, Generation, Layer};
use nnue_testkit::games::{self, Root};
use nnue_testkit::nets::load;
use nnue_train::export::{self, ErrorStats, dequantize, quantize};
use nnue_train::model::{Blueprint, FloatNet, Inputs, Model, Param};

fn every_blueprint() -> Vec<Blueprint> {
    let own = Blueprint::stockfish(Generation::E, nets::own_features(), 16).unwrap();
    blueprints().into_iter().chain([own]).collect()
}

fn scores(net: &FloatNet, boards: &[Board]) -> Vec<f32> {
    net.evaluate(boards)
        .unwrap()
        .iter()
        .map(|y| y * net.blueprint().score_scale())
        .collect()
}

fn zeros(blueprint: &Blueprint) -> FloatNet {
    dequantize(&Tensors::new(*blueprint.architecture()))
}

#[test]
fn every_export_loads_and_agrees_with_its_float_model() {
    let boards = boards();
    for blueprint in every_blueprint() {
        let net = random_net(blueprint.clone());
        let network = load(quantize(&net).unwrap().tensors());
        assert_eq!(network.architecture(), blueprint.architecture());
        let integer: Vec<_> = boards
            .iter()
            .map(|board| export::score(&network, board))
            .collect();
        let stats = ErrorStats::new(&scores(&net, &boards), &integer);
        assert!(stats.relative_error < 0.05, "{blueprint}: {stats:?}");
    }
}

#[test]
fn every_export_evaluates_incrementally() {
    for blueprint in every_blueprint() {
        let network = load(quantize(&random_net(blueprint.clone())).unwrap().tensors());
        let mut evaluator = Evaluator::new(&network, &Board::start());
        for (position, mv) in games::game(Root::Standard, 150, 5) {
            let fresh = network.evaluate(&Board::try_from(&position).unwrap());
            assert_eq!(evaluator.evaluate(), fresh, "{blueprint}");
            evaluator.push(mv.into()).unwrap();
        }
    }
}

#[test]
fn importing_and_exporting_changes_no_integer() {
    for blueprint in every_blueprint() {
        let mut tensors = quantize(&random_net(blueprint.clone()))
            .unwrap()
            .into_tensors();
        match tensors.weights_mut(0) {
            WeightsMut::I16(weights) => weights
                .iter_mut()
                .zip(i16::MIN..=i16::MAX)
                .for_each(|(w, value)| *w = value),
            WeightsMut::I8(weights) => weights
                .iter_mut()
                .zip(i8::MIN..=i8::MAX)
                .for_each(|(w, value)| *w = value),
            _ => unreachable!(),
        }
        tensors
            .psqt_mut()
            .iter_mut()
            .zip((0..1 << 22).rev())
            .for_each(|(psqt, value)| *psqt = value);
        for &layer in Layer::ALL
            .iter()
            .filter(|_| blueprint.architecture().generation().is_some())
        {
            tensors.dense_mut(0, layer).rows_mut().next().unwrap()[..2]
                .copy_from_slice(&[-128, 127]);
        }
        assert_eq!(
            quantize(&dequantize(&tensors)).unwrap().into_tensors(),
            tensors,
            "{blueprint}"
        );
    }
}

#[test]
fn adding_a_factorizer_changes_no_output() {
    let (net, boards) = (
        random_net(stockfish(Generation::E, "HalfKP+HalfKA^")),
        boards(),
    );
    let factorized = net
        .clone()
        .with_features(&"HalfKP^+HalfKA^".parse().unwrap())
        .unwrap();
    assert_eq!(
        factorized.tensor(Param::InputWeight).shape(),
        [41728 + 49984, 24]
    );
    assert_eq!(scores(&factorized, &boards), scores(&net, &boards));

    for other in ["HalfKP+HalfKA", "HalfKA^+HalfKP", "HalfKP^"] {
        let error = net
            .clone()
            .with_features(&other.parse().unwrap())
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("holds HalfKP+HalfKA^ with L1 = 16"),
            "{error}"
        );
    }
}

#[test]
fn halves_round_to_even() {
    let mut net = zeros(&stockfish(Generation::A, "HalfKP"));
    net.values_mut(Param::Fc1Weight)[..4]
        .copy_from_slice(&[0.5, 1.5, 2.5, -0.5].map(|value| value / 64.0));
    let tensors = quantize(&net).unwrap().into_tensors();
    assert_eq!(
        tensors.dense(0, Layer::Fc1).rows().next().unwrap()[..4],
        [0, 2, 2, 0]
    );
}

#[test]
fn dense_weights_are_clamped_with_their_common_part() {
    let mut net = zeros(&stockfish(Generation::E, "HalfKAv2_hm"));
    net.values_mut(Param::CommonWeight)[0] = 1.5;
    net.values_mut(Param::Fc0Weight)[16 * 16..][..2].copy_from_slice(&[1.0, -7.0]);
    let quantized = quantize(&net).unwrap();
    let first_weights = |stack| {
        quantized
            .tensors()
            .dense(stack, Layer::Fc0)
            .rows()
            .next()
            .unwrap()[..2]
            .to_vec()
    };
    assert_eq!([first_weights(0), first_weights(1)], [[96, 0], [127, -127]]);
    let [clamped] = quantized.clamped() else {
        panic!("{:?}", quantized.clamped())
    };
    let largest = clamped.largest();
    assert_eq!((clamped.count(), largest.index()), (2, &[16, 1][..]));
    assert_eq!(largest.tensor(), net.blueprint().name(Param::Fc0Weight));
    assert_eq!((largest.value(), largest.limit()), (-7.0, -127.0 / 64.0));
    assert!(largest.to_string().starts_with(
        "model.layer_stacks.l1.linear.weight[16, 1] is -7.0, beyond the limit of -1.984375"
    ));
}

#[test]
fn any_other_overflow_names_the_tensor_the_value_and_the_limit() {
    let (e, g) = (
        stockfish(Generation::E, "HalfKAv2_hm"),
        stockfish(Generation::G, "PP_3Wide"),
    );
    for (blueprint, param, index, value, expected) in [
        (
            &e,
            Param::InputWeight,
            24 + 3,
            300.0,
            "model.input.weight[1, 3] is 300.0, beyond the limit of 258.00787 (32767 as i16 at scale 127)",
        ),
        (
            &e,
            Param::InputWeight,
            16,
            -1e6,
            "weight[0, 16] is -1000000.0, beyond the limit of -223696.22 (-2147483648 as i32",
        ),
        (
            &e,
            Param::InputBias,
            2,
            -259.0,
            "model.input.bias[2] is -259.0",
        ),
        (&e, Param::Fc1Bias, 40, 1e30, "l2.linear.bias[40] is 1e30"),
        (
            &e,
            Param::InputWeight,
            0,
            f32::NAN,
            "is NaN, not a finite number",
        ),
        (
            &e,
            Param::OutputWeight,
            0,
            f32::INFINITY,
            "output.linear.weight[0, 0] is inf, not a finite number",
        ),
        (&g, Param::InputWeight, 0, 0.5, "(127 as i8 at scale 256)"),
        (
            &bullet("hidden=8", false),
            Param::OutputBias,
            0,
            2.5,
            "(32767 as i16 at scale 16320)",
        ),
    ] {
        let mut net = zeros(blueprint);
        net.values_mut(param)[index] = value;
        let error = quantize(&net).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn weights_at_their_limits_export_unclamped() {
    for blueprint in [
        stockfish(Generation::E, "PP_3Wide"),
        stockfish(Generation::G, "PP_3Wide"),
        bullet("hidden=8", false),
    ] {
        let mut net = zeros(&blueprint);
        for (param, values) in net.iter_mut() {
            values.fill(blueprint.weight_limit(param).unwrap_or(0.0));
        }
        let quantized = quantize(&net).unwrap();
        assert_eq!(quantized.clamped(), []);
        match blueprint.architecture().generation() {
            Some(_) => assert_eq!(
                quantized
                    .tensors()
                    .dense(7, Layer::Fc2)
                    .rows()
                    .next()
                    .unwrap()[0],
                127
            ),
            None => assert_eq!(quantized.tensors().output_biases(), [i16::MAX]),
        }
    }
    assert_eq!(
        stockfish(Generation::G, "HalfKAv2_hm^+PP_3Wide+Full_Threats").narrow_rows(),
        [23296..27856, 27856..87664]
    );
}

#[test]
fn initial_values_follow_the_seed_and_count_material_once() {
    let blueprint = stockfish(Generation::E, "HalfKP^+HalfKA");
    let net = FloatNet::initial(blueprint.clone(), 3);
    assert_eq!(net, FloatNet::initial(blueprint.clone(), 3));
    assert_ne!(net, FloatNet::initial(blueprint, 4));

    let is_zero = |values: &[f32]| values.iter().all(|&value| value == 0.0);
    assert!(is_zero(
        &net.tensor(Param::InputWeight).values()[41024 * 24..41728 * 24]
    ));
    assert!(
        is_zero(net.tensor(Param::CommonWeight).values())
            && is_zero(net.tensor(Param::OutputBias).values())
    );
    let (first, others) = net.tensor(Param::Fc0Weight).values().split_at(16 * 16);
    assert!(!is_zero(first) && first.iter().all(|value| value.abs() <= 0.25));
    assert_eq!(others, first.repeat(7));

    let tensors = quantize(&net).unwrap().into_tensors();
    assert!(
        matches!(tensors.weights(1), Weights::I16(weights) if weights.iter().all(|weight| weight.abs() <= 1))
    );
    let rook_for_pawn = Board::from_fen("4k3/p7/8/8/8/8/8/R3K3 w").unwrap();
    assert_eq!(
        load(&tensors).evaluate(&rook_for_pawn).psqt(),
        16 * (1276 - 126)
    );
}

#[test]
fn gradients_reach_every_tensor_and_match_finite_differences() {
    let boards = &boards()[20..32];
    for blueprint in [
        stockfish(Generation::A, "HalfKP^"),
        stockfish(Generation::E, "HalfKAv2_hm^"),
        stockfish(Generation::G, "PP_3Wide"),
    ] {
        let net = random_net(blueprint.clone());
        let model = Model::new(&net, &Device::Cpu).unwrap();
        assert_eq!(model.to_net().unwrap(), net);
        let outputs = model
            .forward(&Inputs::new(&blueprint, boards, &Device::Cpu).unwrap())
            .unwrap();
        let gradients = outputs.sum_all().unwrap().backward().unwrap();
        for &param in blueprint.params() {
            let gradient: Vec<f32> = gradients
                .get(model.var(param))
                .unwrap()
                .flatten_all()
                .unwrap()
                .to_vec1()
                .unwrap();
            let (index, slope) = gradient
                .into_iter()
                .enumerate()
                .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
                .unwrap();
            let [above, below] = [2e-4, -2e-4].map(|step| {
                let mut net = net.clone();
                net.values_mut(param)[index] += step;
                net.evaluate(boards)
                    .unwrap()
                    .into_iter()
                    .map(f64::from)
                    .sum::<f64>()
            });
            let ratio = (above - below) / 4e-4 / f64::from(slope);
            assert!(
                (ratio - 1.0).abs() < 0.03,
                "{blueprint}, {param:?}: {ratio}"
            );
        }
    }
}

#[test]
fn a_batch_without_active_rows_has_a_gradient_of_zero() {
    let net = random_net(stockfish(Generation::A, "HalfKP"));
    let model = Model::new(&net, &Device::Cpu).unwrap();
    let inputs = Inputs::new(net.blueprint(), &boards()[..1], &Device::Cpu).unwrap();
    let gradients = model.forward(&inputs).unwrap().backward().unwrap();
    let table = gradients.get(model.var(Param::InputWeight)).unwrap();
    assert_eq!(
        table.flatten_all().unwrap().to_vec1::<f32>().unwrap(),
        vec![0.0; 41024 * 16]
    );
}
